import { deepStrictEqual } from 'node:assert/strict';
import { mkdtempSync, readdirSync, readFileSync, realpathSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll, describe, expect, it } from 'vitest';
import { decodeBatch } from '../../src/storage/codec/batch-codec.js';
import { createProject } from '../closure/project.js';
import { Point } from '../fixtures/checkpoint-v1.mjs';
import { rowsOf } from '../fixtures/column-kinds.mjs';
import { useContext } from '../support/context.js';

const data = join(import.meta.dirname, '../fixtures/data/column-kinds');
const project = mkdtempSync(join(realpathSync(tmpdir()), 'column-kinds-'));
createProject(project);
afterAll(() => rmSync(project, { recursive: true }));
const { Decimal } = createRequire(join(project, 'main.js'))('@units/core');
const classes = [Point, Decimal];
const sc = useContext({ checkpointDir: data });

const FIRST_KINDS = ['any', 'boolean', 'date', 'float', 'int', 'list', 'none', 'object', 'string', 'tuple'];
const kindsIn = (shape) => [shape.kind, ...shape.items.flatMap(kindsIn)];

describe.each([
  [1, FIRST_KINDS],
  [2, [...FIRST_KINDS, 'absent', 'bigint', 'null', 'undefined', 'union']],
])('format version %i', (version, kinds) => {
  const checkpoint = `checkpoint-v${version}`;

  it('has a fixture with every kind of column', () => {
    const part = readdirSync(join(data, checkpoint), { recursive: true }).find((path) => path.includes('part-'));
    const { shape } = decodeBatch(readFileSync(join(data, checkpoint, part)));
    expect(new Set(kindsIn(shape))).toEqual(new Set(kinds));
  });

  it.each([
    ['a checkpoint', () => sc().checkpointFile(checkpoint, { classes })],
    ['an object file', () => sc().objectFile(join(data, `object-file-v${version}`), { classes })],
  ])('opens whole in %s', async (_, open) => {
    const [rows, wanted] = [await open().collect(), rowsOf(version, Decimal)];
    deepStrictEqual(rows, wanted);
    const keysOf = (all) => all.flatMap(Object.values).map((value) => Object.keys(value ?? {}));
    expect(keysOf(rows)).toEqual(keysOf(wanted));
  });
});

it('an object file is written as version 2, which a release that knows only version 1 refuses', async () => {
  await sc().parallelize([null], 1).saveAsObjectFile(join(project, 'saved'));
  const [part] = readdirSync(join(project, 'saved')).filter((name) => name.startsWith('part-'));
  expect(readFileSync(join(project, 'saved', part)).readUInt32LE(8)).toBe(2);
});
