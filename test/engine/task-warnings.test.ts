import { expect, test } from 'vitest';
import { TaskWarnings } from '../../src/task-handler/task-warnings.js';

test('a task gives each warning once, with its first text and the sum of its counts', () => {
  const warnings = new TaskWarnings();
  for (let row = 0; row < 1000; row++) warnings.add({ key: 'note', text: `row ${row}` });
  for (const count of [2, 3]) warnings.add({ key: 'skipped', text: '{count}', count });
  for (const id of ['a', 'b']) warnings.add({ key: 'columns', text: '{findings}', finding: { id, text: id } });
  expect(warnings.list().map(({ text, count, finding }) => [text, count, finding?.id])).toEqual([
    ['row 0', 1000, undefined],
    ['{count}', 5, undefined],
    ['{findings}', undefined, 'a'],
    ['{findings}', undefined, 'b'],
  ]);
});
