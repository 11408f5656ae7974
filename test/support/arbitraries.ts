import fc from 'fast-check';
import { CorruptDataError, SerializationError } from 'lambda-rdd';

export const SEEDED = { seed: 20261218, numRuns: 300 };

export class Money {
  constructor(
    readonly amount: unknown,
    readonly currency = 'EUR',
  ) {}
}
export class Tags extends Set {}
export class Refund extends Error {}

const known = [Money, Tags, Refund];

/** Knows the three classes above, and refuses others as a context would. */
export const classes = {
  idOf(prototype) {
    if (!known.includes(prototype.constructor))
      throw new SerializationError(`Cannot store a ${prototype.constructor.name}.`);
    return prototype.constructor.name;
  },
  prototypeOf(id) {
    const type = known.find(({ name }) => name === id);
    if (!type) throw new CorruptDataError(`No class is named ${id}.`);
    return type.prototype;
  },
};

export const text = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.string({
    unit: fc.constantFrom('\ud800', '\udfff', '\ufeff', '\0', 'é', 'ÿ', 'a', '缓'),
    maxLength: 90,
    size: 'max',
  }),
);
export const number = fc.oneof(
  fc.integer(),
  fc.nat(300),
  fc.double(),
  fc.constantFrom(-0, 0, Number.NaN, 2 ** 31, -(2 ** 31)),
);
const name = fc.oneof(
  fc.constantFrom('a', 'b', '0', '__proto__', 'constructor', 'toJSON', 'hasOwnProperty', '"`${\n'),
  text,
);

const primitive = fc.oneof(text, number, fc.boolean(), fc.constantFrom(null, undefined), fc.bigInt());

/** Anything that a record may hold. */
export const value = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3, depthSize: 'medium' },
    primitive,
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(fc.tuple(name, tie('value')), { maxLength: 3 }).map((entries) => Object.fromEntries(entries)),
    fc.oneof(
      fc.date(),
      fc.uint8Array().map((bytes) => Buffer.from(bytes)),
      fc.oneof(fc.uint8Array(), fc.float64Array(), fc.bigInt64Array(), fc.int16Array()),
      fc.constantFrom(/a\/b/giu, new ArrayBuffer(3), new DataView(new ArrayBuffer(4), 1)),
      fc.sparseArray(primitive, { maxLength: 20 }),
      fc.array(fc.tuple(primitive, tie('value')), { maxLength: 3 }).map((entries) => new Map(entries)),
      fc.array(tie('value'), { maxLength: 3 }).map((members) => new Set(members)),
      tie('value').map((amount) => new Money(amount)),
      tie('value').map((member) => Object.assign(Object.create(null), { member })),
      fc.array(primitive, { maxLength: 2 }).map((members) => new Tags(members)),
    ),
  ),
})).value;

/** Rows that suit columns. */
const regular = [
  fc.integer(),
  fc.nat(200),
  number,
  text,
  fc.boolean(),
  fc.date(),
  fc.tuple(
    fc.date(),
    fc.oneof(number, fc.date()).map((amount) => new Money(amount)),
  ),
  fc.array(fc.nat().map((amount) => new Money(new Money(amount)))),
  fc.tuple(text, fc.integer()),
  fc.tuple(fc.tuple(fc.nat(9), text), fc.array(number, { maxLength: 20, size: 'max' })),
  fc.array(fc.array(text, { maxLength: 2 }), { maxLength: 3 }),
  fc.record(
    { id: fc.nat(), name: fc.option(text), at: fc.record({ x: number }, { noNullPrototype: true }) },
    { noNullPrototype: true },
  ),
  fc.array(fc.record({ on: fc.boolean() }, { noNullPrototype: true }), { maxLength: 20 }),
];

/** Runs of one kind of row, so that a partition changes type partway. */
export const rows = fc
  .array(fc.oneof(...[...regular, value, value].map((row) => fc.array(row, { maxLength: 30 }))), { maxLength: 3 })
  .map((runs) => runs.flat());
