import { realpathSync, renameSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { callSite } from '../../src/driver/closure/call-site.js';
import { decodeRows, encodeRows } from '../../src/storage/codec/block.js';
import { Link, scratch } from './harness.js';
import { createProject, writeFiles } from './project.js';

const project = join(realpathSync(scratch), 'project');
const load = createRequire(join(project, 'main.js'));

beforeAll(() => createProject(project));

test("a remote container runs a package's WebAssembly and data without the driver's disk", async () => {
  const [adder, { Length }] = [load('adder'), load('@units/core')];
  const link = new Link({ remote: true });
  const closures = [link.capture(() => [adder.add(1, 2), adder.greeting(), adder.metres(1)]), link.capture(Length)];
  renameSync(project, `${project}-gone`);
  try {
    const task = await link.open(...closures);
    const [[use], [RemoteLength]] = closures.map(({ hash }) => task.values(hash));
    expect(use().slice(0, 2)).toEqual([3, 'hello']);
    expect(RemoteLength).not.toBe(Length);
    expect(use()[2]).toBeInstanceOf(RemoteLength);
  } finally {
    renameSync(`${project}-gone`, project);
  }
});

test('a local container loads a package where it is', async () => {
  const { home } = load('adder');
  const link = new Link();
  expect(link.capture(home).assets()).toHaveLength(1);
  expect((await link.ship(home))()).toBe(home());
});

test('an addon that does not load in the container points to externals', async () => {
  const { run } = load('addon');
  await expect(new Link({ remote: true }).ship(run)).rejects.toThrow(/native addon.*externals: \['addon'\]/);
});

test('externals are not sent, and one that the container lacks is named', async () => {
  const { run } = load('addon');
  const link = new Link({ remote: true, externals: ['addon', 'picocolors'] });
  expect(link.capture(run).assets()).toHaveLength(2);
  await expect(link.ship(run)).rejects.toThrow('addon is listed in externals, but the container does not have it');
  const { createColors } = createRequire(import.meta.filename)('picocolors');
  expect(await link.ship(createColors)).toBe(createColors);
});

test('the fingerprint follows the version of a package and of its dependencies, on any backend', () => {
  const { double } = load('adder');
  const fingerprint = (remote = false) => new Link({ remote }).capture(double).fingerprint();
  const before = fingerprint();
  expect(fingerprint(true)).toBe(before);
  writeFiles(project, { 'node_modules/@units/core/package.json': '{ "version": "1.0.1" }' });
  expect(fingerprint()).not.toBe(before);
});

test("a package's class keeps its settings, and its instances are records even if they own their constructor", async () => {
  const { Decimal } = load('@units/core');
  Decimal.places = 2;
  const link = new Link({ remote: true });
  const block = encodeRows([new Decimal(1)], link.shipper.classes);
  const { classes } = await link.open();
  const [remote] = decodeRows(block, classes);
  expect([remote.text(), remote instanceof Decimal]).toEqual(['1.00', false]);
  expect(decodeRows(encodeRows([remote], classes), link.shipper.classes)[0].constructor).toBe(Decimal);
});

test("a package's setting is the task's over a broadcast's, and two in one task are warned of", async () => {
  const { Decimal } = load('@units/core');
  const link = new Link({ remote: true });
  Decimal.places = 1;
  const shared = link.shipper.broadcast(new Decimal(1), callSite('broadcast'));
  const early = link.capture(() => new Decimal(1).text());
  Decimal.places = 3;
  const late = link.capture(() => [new Decimal(1).text(), shared.value.text()]);
  expect((await link.open(late)).values(late.hash)[0]()).toEqual(['1.000', '1.000']);
  expect(link.warnings).toEqual([]);
  const task = await link.open(early, late);
  for (const { hash } of [early, late]) task.values(hash);
  expect(link.warnings).toEqual([expect.stringContaining('Decimal.places changed between two functions')]);
});

test("a file that a function imports reads the driver's environment, unless it sets the variable", async () => {
  writeFiles(project, {
    'settings.js':
      'process.env.OWN_RATE = "own"; exports.rates = [process.env.APP_RATE, process.env["APP_RATE"], process.env.OWN_RATE];',
    'reader.js': 'exports.read = () => require("./settings.js").rates;',
  });
  onTestFinished(() => void vi.unstubAllEnvs());
  const [link, other] = [new Link(), new Link()];
  vi.stubEnv('OWN_RATE', 'driver');
  vi.stubEnv('APP_RATE', '"); 1');
  const closure = link.capture(load('./reader.js').read);
  vi.stubEnv('APP_RATE', '2');
  expect((await link.open(closure)).values(closure.hash)[0]()).toEqual(['"); 1', '"); 1', 'own']);
  expect(other.capture(load('./reader.js').read).fingerprint()).not.toBe(closure.fingerprint());
});

test("what a package knows by identity is refused, since a copy would be a stranger to the container's package", () => {
  const { tester, cell } = load('marks');
  for (const value of [tester(), cell()]) expect(() => new Link().capture(value)).toThrow('made by the package marks');
});

test("plain values that are read from a package's exports are the driver's", async () => {
  const { config } = load('adder');
  config.host = 'set by the program';
  expect((await new Link({ remote: true }).ship(() => config.host))()).toBe('set by the program');
});
