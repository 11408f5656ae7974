// biome-ignore-all lint/complexity/noCommaOperator: users write this, so it must travel
// biome-ignore-all lint/complexity/noStaticOnlyClass: users write this, so it must travel
// biome-ignore-all lint/suspicious/noAssignInExpressions: users write this, so it must travel
import { inherits } from 'node:util';
import { expect, test } from 'vitest';
import { callSite } from '../../src/driver/closure/call-site.js';
import { SerializationError } from '../../src/errors.js';
import { perContainer } from '../../src/shipping/running-task.js';
import { decodeRows, encodeRows } from '../../src/storage/codec/block.js';
import { keysEqual } from '../../src/values/key-equality.js';
import { Link, ship } from './harness.js';

class Shape {
  static made = 0;
  static #unit = { name: 'cm' };
  tags = ['shape'];
  constructor() {
    Shape.made++;
  }
  static get unit() {
    return Shape.#unit.name;
  }
  describe() {
    return `${this.area()} ${Shape.unit}`;
  }
}

class Square extends Shape {
  constructor(public side: number) {
    super();
  }
  area() {
    return this.side ** 2;
  }
  describe() {
    return `square of ${super.describe()}`;
  }
  *[Symbol.iterator]() {
    yield this.side;
  }
}

test('inheritance, fields, statics and computed keys', async () => {
  const held = new Square(2);
  const use = () => [new Square(3).describe(), held.describe(), held instanceof Shape, [...held], new Square(1).tags];
  expect((await ship(use))()).toEqual(use());
});

test('static initialisers do not run again, and each task starts from the captured statics', async () => {
  const runs: string[] = [];
  class Counter {
    static count = runs.push('field');
    static {
      runs.push('block');
    }
  }
  const link = new Link();
  const closure = link.capture(() => [++Counter.count, runs.length, Counter.added, (Counter.added = 1)]);
  for (let task = 0; task < 2; task++) {
    expect((await link.open(closure)).values(closure.hash)[0]()).toEqual([2, 2, undefined, 1]);
  }
});

test('the shipments of a task share a class, what it captured, and decoded records', async () => {
  const log: number[] = [];
  class Probe {
    note() {
      log.push(1);
    }
  }
  const link = new Link();
  const block = encodeRows([new Probe()], link.shipper.classes);
  const [a, b] = [
    link.capture(() => new Probe()),
    link.capture((x) => (x.note(), [x.constructor === Probe, [...log]])),
  ];
  const task = await link.open(a, b);
  const [decoded] = decodeRows(block, task.classes);
  const [make, check] = [task.values(a.hash)[0], task.values(b.hash)[0]];
  expect([check(make()), check(decoded)]).toEqual([
    [true, [1]],
    [true, [1, 1]],
  ]);
  expect(decodeRows(encodeRows([make()], task.classes), link.shipper.classes)[0]).toBeInstanceOf(Probe);
});

test('each shipment sees a class as it was at its own call, and instanceof still holds', async () => {
  class Rate {
    static value = 1;
  }
  const link = new Link();
  const use = (x) => [Rate.value, x instanceof Rate, new Rate()];
  const a = link.capture(use);
  Rate.value = 2;
  const b = link.capture(use);
  const task = await link.open(a, b);
  const first = task.values(a.hash)[0]({});
  const second = task.values(b.hash)[0](first[2]);
  expect([first.slice(0, 2), second.slice(0, 2)]).toEqual([
    [1, false],
    [2, true],
  ]);
});

/** What a function gives in each of several tasks of one container. */
async function inTasks(link: Link, f: () => unknown, tasks = 3) {
  const closure = link.capture(f);
  const results = [];
  for (let task = 0; task < tasks; task++) results.push((await link.open(closure)).values(closure.hash)[0]());
  return results;
}

test('a perContainer value keeps the state of its class, and tasks keep their own', async () => {
  const variable = new Map();
  class Model {
    static weights = new Map();
    static calls = 0;
    constructor() {
      Model.weights.set('good', 5);
      variable.set('good', 6);
    }
    score() {
      return [Model.weights.get('good'), variable.get('good')];
    }
  }
  const model = perContainer(() => new Model());
  const use = () => [model().score(), ++Model.calls, Model.weights.size, model() instanceof Model];
  expect(await inTasks(new Link(), use)).toEqual(Array(3).fill([[5, 6], 1, 0, true]));
});

test('a perContainer value keeps a static that its class did not declare', async () => {
  class Model {
    score() {
      return Model.weight;
    }
  }
  const model = perContainer(() => ((Model.weight = 5), new Model()));
  expect(await inTasks(new Link(), () => [model().score(), model() instanceof Model])).toEqual(
    Array(3).fill([5, true]),
  );
});

test('a broadcast keeps its class as it was, whatever later tasks capture', async () => {
  let tax = 1;
  class Taxed {
    total() {
      return 10 * tax;
    }
  }
  class Priced {
    static rate = 1;
    total() {
      return 10 * Priced.rate;
    }
  }
  const link = new Link();
  const shared = link.shipper.broadcast([new Taxed(), new Priced()], callSite('broadcast'));
  const use = () => [...shared.value, new Taxed(), new Priced()].map((each) => each.total());
  expect(await inTasks(link, use)).toEqual(Array(3).fill([10, 10, 10, 10]));
  tax = 2;
  Priced.rate = 3;
  expect(await inTasks(link, use)).toEqual(Array(3).fill([10, 10, 20, 30]));
});

test('a class with no state is one class to tasks and to lasting values', async () => {
  class Money {
    #cents = 2;
    plus(other: Money) {
      return this.#cents + other.#cents;
    }
  }
  const base = perContainer(() => new Money());
  const use = () => [base().plus(new Money()), base().constructor === Money];
  expect(await inTasks(new Link(), use)).toEqual(Array(3).fill([4, true]));
});

test('keys are equal across snapshots of their class, and not across classes', async () => {
  class Key {
    static made = 0;
    id = 1;
  }
  class Other {
    id = 1;
  }
  const link = new Link();
  const before = link.capture(new Key());
  Key.made++;
  const after = link.capture(new Key(), new Other());
  const task = await link.open(before, after);
  const [[a], [b, other]] = [task.values(before.hash), task.values(after.hash)];
  expect([a.constructor === b.constructor, keysEqual(a, b), keysEqual(a, other)]).toEqual([false, true, false]);
});

test('two classes of one name and one text stay apart', async () => {
  const scaled = (factor: number) =>
    class Scaled {
      of = 1;
      get value() {
        return this.of * factor;
      }
    };
  const types = [scaled(2), scaled(3)];
  const link = new Link();
  const block = encodeRows(
    types.map((Type) => new Type()),
    link.shipper.classes,
  );
  expect(decodeRows(block, (await link.open()).classes).map((row) => row.value)).toEqual([2, 3]);
  expect(() => link.shipper.classes.prototypeOf('Scaled#edited')).toThrow('2 other classes of that name');
  expect(() => link.shipper.registerClasses(types)).toThrow('two classes named Scaled with the same code');
  expect(link.shipper.registerClasses([types[0], types[0], Square])).toHaveLength(3);
  expect(() => link.shipper.classes.prototypeOf('Gone#0')).toThrow('{ classes: [Gone] }');
});

test('a class that was edited since its records were stored is found by name', () => {
  const { shipper } = new Link();
  shipper.registerClass(Square);
  expect(shipper.classes.prototypeOf('Square#older')).toBe(Square.prototype);
});

test('constructor functions, patched prototypes and subclasses of built-ins', async () => {
  function Animal(name) {
    this.name = name;
  }
  Animal.prototype.speak = function () {
    return `${this.name} speaks`;
  };
  function Dog(name) {
    Animal.call(this, name);
  }
  inherits(Dog, Animal);
  function Bare() {}
  Bare.prototype = { hello: () => 'hello' };
  class Tally extends Map {
    bump(key) {
      return this.set(key, (this.get(key) ?? 0) + 1);
    }
    old() {}
  }
  Tally.prototype.old = () => 'patched';
  const [rex, tally, bare] = [new Dog('Rex'), new Tally([['a', 1]]), new Bare()];
  const use = () => [
    rex.speak(),
    rex instanceof Animal,
    new Dog('Bo').speak(),
    tally.bump('a').get('a'),
    tally.old(),
    bare instanceof Bare,
    new Bare().hello(),
  ];
  expect((await ship(use))()).toEqual(['Rex speaks', true, 'Bo speaks', 2, 'patched', true, 'hello']);
});

test('methods that are bound, detached, or use super or private members', async () => {
  class Vault {
    #secret = 4;
    reveal() {
      return this.#secret;
    }
  }
  const base = { greet: () => 'hi' };
  const child = {
    __proto__: base,
    greet() {
      return `${super.greet()}!`;
    },
  };
  const square = new Square(2);
  const [describe, area] = [square.describe.bind(square), square.area];
  const use = () => [describe(), area.call({ side: 3 }), child.greet(), new Vault().reveal()];
  expect((await ship(use))()).toEqual(['square of 4 cm', 9, 'hi!', 4]);
  expect((await ship(Object.getOwnPropertyDescriptor(Shape, 'unit').get))()).toBe('cm');
  expect(() => new Link().capture(new Vault().reveal)).toThrow('uses #secret, which works only inside its class');
});

test('an arrow takes from `this` only what it uses, and is not run to find it', async () => {
  class Job {
    pending = new Promise(() => {});
    calls: unknown[] = [];
    factor = 3;
    scale(x) {
      return x * this.factor;
    }
    step = async ([x], { y = 0 } = {}) => (this.calls.push(x), this.scale(x) + y);
  }
  const job = new Job();
  expect(await (await ship(job.step))([2])).toBe(6);
  expect(job.calls).toEqual([]);
});

test('records whose state a copy would lose are refused by name, on both sides', async () => {
  class Hidden {
    #value = console.count('made');
    read = () => this.#value;
  }
  const link = new Link();
  const made = await link.ship(Hidden);
  const task = await link.open();
  for (const [classes, type] of [
    [link.shipper.classes, Hidden],
    [task.classes, made],
  ]) {
    expect(() => classes.idOf(type.prototype)).toThrow(/Hidden has the private member #value/);
    for (const { prototype } of [URL, WeakMap, Number, Promise])
      expect(() => classes.idOf(prototype)).toThrow(SerializationError);
  }
});
