// The classic demonstration. Each @ is one word being mapped; two actions then use the pairs.
// Plain, each maps every word. A cache or a checkpoint maps each once. (Spark's checkpoint maps each twice.)
//
//   npx lambda-rdd run examples/cache-vs-checkpoint.ts
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext, type RDD } from 'lambda-rdd';

type Pairs = RDD<[string, number]>;

const checkpointDir = mkdtempSync(join(tmpdir(), 'checkpoints-'));
const sc = await createContext({ backend: 'local', checkpointDir });

async function demonstrate(title: string, keep: (pairs: Pairs) => Pairs): Promise<void> {
  process.stdout.write(`${title}: `);
  const words = sc.parallelize(['Hello Scala', 'Hello Spark']).flatMap((line) => line.split(' '));
  const pairs = keep(
    words.map((word) => {
      process.stdout.write('@');
      return [word, 1];
    }),
  );
  const counts = pairs.reduceByKey((a, b) => a + b);
  await counts.collect();
  await pairs.groupByKey().collect();
  console.log(`\n${await counts.toDebugString()}\n`);
}

await demonstrate('plain', (pairs) => pairs);
await demonstrate('cache', (pairs) => pairs.cache());
await demonstrate('checkpoint', (pairs) => pairs.checkpoint());
await sc.stop();
rmSync(checkpointDir, { recursive: true });
