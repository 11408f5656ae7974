// A script that is killed after its costly step resumes from that step's checkpoint when it is started again.
//
//   npx lambda-rdd run examples/crash-and-resume.ts checkpoints crash
//   npx lambda-rdd run examples/crash-and-resume.ts checkpoints
import { createContext } from 'lambda-rdd';

const [checkpointDir = 'checkpoints', crash] = process.argv.slice(2);

function isPrime(n: number): boolean {
  for (let divisor = 2; divisor * divisor <= n; divisor++) if (n % divisor === 0) return false;
  return true;
}

await using sc = await createContext({ checkpointDir });
const primes = sc
  .range(2, 1_000_000, 1, 4)
  .mapPartitionsWithIndex((index, numbers) => {
    console.log(`searching part ${index}`);
    return [...numbers].filter(isPrime);
  })
  .checkpoint({ name: 'primes' });

console.log(`${await primes.count()} primes`);
if (crash) process.kill(process.pid, 'SIGKILL');
console.log(`the largest is ${await primes.max()}`);
