import { expect, onTestFinished, test, vi } from 'vitest';
import { generated } from '../../src/storage/codec/generate.js';
import { into, sinkOf, through } from '../../src/task-handler/pipeline/fragment.js';
import { Pipeline } from '../../src/task-handler/pipeline/pipeline.js';
import { classes } from '../support/arbitraries.js';
import { newContext } from '../support/context.js';

// Every other test makes the same checks of the fragments that it runs, in the driver and in its containers.
test('two fragments that write different code cannot share an id, even in different loops', () => {
  const adding = (amount: number) => ({
    id: 'adding',
    constants: {},
    write: (loop) => loop.setRow(loop.value('sum', `${loop.row()} + ${amount}`)),
  });
  const run = (step, sinkId: string) =>
    new Pipeline(through(step, into(sinkOf({ id: sinkId, constants: {}, write() {} }))), classes).feed([1]);
  run(adding(1), 'one sink');
  run(adding(1), 'another');
  expect(() => run(adding(2), 'a third')).toThrow('Different code has the same key, "fragment adding"');
});

test("nor can two of the codec's functions share a key", () => {
  expect(generated('example', () => '() => 1')()).toBe(1);
  expect(() => generated('example', () => '() => 2')).toThrow('Different code has the same key');
});

test('a stack names the generated function', () => {
  expect(generated('stack of a test', () => '() => new Error().stack')()).toMatch(
    /lambda-rdd-generated\/stack-\d+\.js/,
  );
});

test('containers print their loops on request, indented and with telling names', async () => {
  vi.stubEnv('LAMBDA_RDD_PRINT_CODE', '1');
  const write = vi.spyOn(process.stderr, 'write').mockReturnValue(true);
  onTestFinished(() => {
    write.mockRestore();
    vi.unstubAllEnvs();
  });
  const sc = await newContext({ parallelism: 1 });
  const odd = sc.range(0, 4, 1, 1).filter((n) => n % 2);
  expect(await odd.map((n) => ({ secretName: n })).collect()).toEqual([{ secretName: 1 }, { secretName: 3 }]);
  const printed = write.mock.calls.map(([text]) => text).join('');
  expect(printed).toMatch(/\n {4}if \(result1\) \{\n {6}const result2 = map1\(int1\);\n/);
  expect(printed).toMatch(/\n\}\n\/\/# sourceURL=lambda-rdd-generated\/columns-\d+\.js\n/);
  expect(printed).not.toContain('secretName');
});
