// Counts the words of the files given, or of this project's docs: npm start -- 'books/*.txt'
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createContext, LambdaRddError } from 'lambda-rdd';

const project = join(import.meta.dirname, '..');
const paths =
  process.argv.length > 2 ? process.argv.slice(2) : [join(project, 'README.md'), join(project, 'docs/*.md')];

// A deployed stack has a bucket for checkpoints. On this machine the example makes a folder, and removes it at the end.
const isLocal = (process.env.LAMBDA_RDD_BACKEND || 'local') === 'local';
const checkpointDir = isLocal ? mkdtempSync(join(tmpdir(), 'word-count-')) : undefined;
if (checkpointDir) process.on('exit', () => rmSync(checkpointDir, { recursive: true, force: true }));

async function countWords(sc) {
  const words = sc
    .textFile(paths)
    .flatMap((line) => line.toLowerCase().match(/\p{L}+/gu) ?? [])
    .cache();
  const counts = words
    .map((word) => [word, 1])
    .reduceByKey((a, b) => a + b)
    .checkpoint({ name: 'word-counts' });

  console.log(`${await words.count()} words`);
  console.log(`\nLineage, with the words cached:\n${await counts.toDebugString()}`);

  console.log('\nTop words:');
  for (const [word, count] of await counts.takeOrdered(10, ([word, count]) => [-count, word])) {
    console.log(`${String(count).padStart(9)}  ${word}`);
  }
  console.log(`\n${await counts.count()} distinct words`);
  console.log(`\nLineage, cut by the checkpoint:\n${await counts.toDebugString()}`);

  const { hits, misses } = sc.metrics().cache;
  console.log(`\nCache: ${hits} hits, ${misses} misses`);
}

try {
  const sc = await createContext({ checkpointDir });
  await countWords(sc).finally(() => sc.stop());
} catch (error) {
  if (!(error instanceof LambdaRddError)) throw error;
  console.error(error.message);
  process.exitCode = 1;
}
