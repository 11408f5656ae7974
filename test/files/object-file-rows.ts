/** What the files in test/fixtures/data/object-file-v1 hold. Neither may ever change. */
export const OBJECT_FILE_ROWS = {
  mixed: [
    null,
    undefined,
    -0,
    2n ** 70n,
    'a\ud800é',
    new Date(1_700_000_000_000),
    /a+/gi,
    new Map([[[1, 2], new Set(['x'])]]),
    Float64Array.of(1.5, Number.NaN),
    Buffer.of(1, 2, 3),
    { nested: { list: [1, 'two', true] } },
  ],
  columns: Array.from({ length: 100 }, (_, i) => [
    `key ${i % 3}`,
    { id: i, share: i / 8, odd: i % 2 === 1, tags: [`é${i}`] },
  ]),
};
