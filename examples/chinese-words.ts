// The commonest words of a Chinese text. Chinese has no spaces, so jieba finds the words, inside the tasks:
// the package and its WebAssembly travel with the function.
//
//   npx lambda-rdd run examples/chinese-words.ts [book.txt]
//
// The file may be in UTF-8 or GBK. With none, a few lines of the Analects are used.
import { cut } from 'jieba-wasm';
import { createContext } from 'lambda-rdd';

const ANALECTS = [
  '学而时习之，不亦说乎？有朋自远方来，不亦乐乎？人不知而不愠，不亦君子乎？',
  '君子周而不比，小人比而不周。',
  '君子喻于义，小人喻于利。',
  '君子和而不同，小人同而不和。',
];
const [path] = process.argv.slice(2);

const sc = await createContext();
const top = await (path ? sc.textFile(path) : sc.parallelize(ANALECTS))
  .flatMap((line) => cut(line, true))
  .filter((word) => /^\p{Script=Han}{2,}$/u.test(word))
  .map((word) => [word, 1])
  .reduceByKey((a, b) => a + b)
  .top(10, ([, count]) => count);

for (const [word, count] of top) console.log(`${word}\t${count}`);
await sc.stop();
