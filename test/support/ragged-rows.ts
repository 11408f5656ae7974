import fc from 'fast-check';
import { Money } from './arbitraries.js';

const scalar = fc.constantFrom(null, undefined, 0, 7, -0, 0.5, '', 'text', '词', true, 5n, -(2n ** 63n), 2n ** 63n);
const rare = fc.constantFrom(new Date(0), new Map([[1, 2]]), Object.assign([1], { named: true }), new Array(1));
/** So few that records share them, in any order. */
const key = fc.constantFrom('a', 'a', 'b', 'b', 'c', 'a longer name', '1', 'constructor', '__proto__');

const { record, member } = fc.letrec((tie) => ({
  record: fc.array(fc.tuple(key, tie('member')), { maxLength: 4 }).map((entries) => Object.fromEntries(entries)),
  member: fc.oneof(
    { maxDepth: 2 },
    { arbitrary: scalar, weight: 12 },
    { arbitrary: tie('record'), weight: 3 },
    { arbitrary: fc.array(tie('member'), { maxLength: 3 }), weight: 3 },
    { arbitrary: tie('member').map((amount) => new Money(amount)), weight: 1 },
    { arbitrary: scalar.map((extra) => Object.assign(new Money(1), { extra })), weight: 1 },
    { arbitrary: rare, weight: 1 },
  ),
}));

/** Rows that are nearly alike: they share keys, and differ in which they have, their order and their types. */
export const raggedRows = fc.oneof(
  ...[record, member, fc.tuple(scalar, record)].map((row) => fc.array(row, { maxLength: 12 })),
);
