import type { AnyNode } from 'acorn';
import { type Need, NOTHING, partOf, WHOLE } from '../../../../protocol/need.js';
import { type GraphValue, isReference, reachableFrom, type ShippedGraph } from '../../../../protocol/shipped-graph.js';
import {
  anyElementOf,
  because,
  type Cause,
  MAX_DEPTH,
  ofEach,
  ofField,
  SURFACE,
  union,
  withoutFields,
} from '../needs.js';
import { globalNameOf, isData, memberOf, type Primitive, primitiveOf, timeOf, valuesOf } from './captured.js';
import { isHarmlessGlobal } from './globals.js';
import { locate, scriptOf } from './script.js';
import {
  type Cell,
  type Closure,
  contentsOf,
  Frame,
  type Made,
  OTHER,
  type Part,
  remembered,
  type Site,
  UNDEFINED,
  type Value,
  type Values,
  withOwners,
} from './values.js';

const MAX_LISTED_ELEMENTS = 64;

export const causeAt = ({ frame: { code }, node }: Site, what: string): Cause => ({
  what,
  ...(code.name && { within: code.name }),
  locate: () => locate(code, node),
});

/** The need of a parameter, given that of one of its parts. */
export const needOfParameter = ({ path }: Part, need: Need): Need =>
  path.reduceRight((inner, key) => (key === undefined ? ofEach(inner) : ofField(key, inner)), need);

/** Calls `reach` with each value that is not made in the function, and with what `need` asks of it. */
export function passDown(
  values: Iterable<Value>,
  need: Need,
  reach: (value: Exclude<Value, Made>, need: Need) => void,
  seenWhole = new Set<Made>(),
): void {
  if (need.use === 'nothing') return;
  for (const value of values) {
    if (value.kind !== 'made') reach(value, need);
    else if (!seenWhole.has(value)) {
      if (need.use === 'whole') seenWhole.add(value);
      for (const [name, cell] of value.fields) passDown(cell, partOf(need, name), reach, seenWhole);
      const ofOthers = value.isArray ? anyElementOf(need) : union(anyElementOf(need), partOf(need, 'length'));
      passDown(value.others, ofOthers, reach, seenWhole);
      if (need.use !== 'existence') for (const part of value.spread) reach(part, withoutFields(need, value.replaced));
    }
  }
}

export interface HeapOptions {
  readonly graph: ShippedGraph;
  readonly parameters: number;
  isDataBroadcast(hash: string): boolean;
  /** Follows a function that something unseen may call with any arguments. */
  callBlindly(closure: Closure, site: Site): void;
}

/** What is known of the values of one function's calls, and all that has been done with them. It only grows. */
export class Heap {
  readonly needs: Need[];
  /** Counts what has been learnt. Reading is done when a whole pass adds nothing. */
  changes = 0;
  /** The first thing found that lets code run which was not read. */
  unknownCode: Cause | undefined;
  /** The first thing found that a second run would do again, or do differently. */
  effect: Cause | undefined;
  /** Whether it may change an object that it did not make. */
  mutates = false;
  /** The parameters that it may write to. */
  readonly written = new Set<number>();
  /** Whether it makes an iterator or a promise, which may read its arguments after it has returned. */
  readsLater = false;
  /** Whether it may tell an object from a copy of it. */
  tellsCopies = false;
  /** Captured objects that may have been changed. */
  readonly leaked = new Set<number>();
  /** Captured Dates that are used as numbers. */
  readonly compared = new Set<number>();
  /** Captured objects of which the kind or the identity is used. */
  readonly identified = new Set<number>();
  readonly graph: ShippedGraph;
  readonly #options: HeapOptions;
  readonly #constants = new Map<Primitive, Values>();
  readonly #named = new Map<string | number, Values>();
  /** Parts that a loop or a recursion walks down, as it does a tree. They are needed whole. */
  readonly #walked = new Set<Part>();
  /** Parts that are written to, or that code which is not followed has had. */
  readonly #exposed: Cell = new Set();

  constructor(options: HeapOptions) {
    this.#options = options;
    this.graph = options.graph;
    this.needs = Array.from({ length: options.parameters }, () => NOTHING);
  }

  add(cell: Cell, values: Values): void {
    const before = cell.size;
    for (const value of values) cell.add(value);
    this.changes += cell.size - before;
  }

  constant(value: Primitive): Values {
    return remembered(this.#constants, value, () => [{ kind: 'constant', value }]);
  }

  global(name: string): Values {
    return remembered(this.#named, name, () => [{ kind: 'global', name }]);
  }

  closure(frame: Frame, node: Closure['node']): Values {
    return frame.once(node, 'closure', () => {
      const values: Values = [{ kind: 'function', node, scope: frame }];
      const name = node.id && frame.script.variables.get(node.id);
      if (name) this.add(frame.cellOf(name), values);
      return values;
    });
  }

  captured(value: GraphValue): Values {
    if (!isReference(value)) return this.constant(primitiveOf(value));
    const [index] = value;
    const known = this.#named.get(index);
    if (known) return known;
    const node = this.graph[index];
    const name = globalNameOf(node);
    if (name) return this.global(name);
    const script = node[0] === 'function' ? scriptOf(node[1]) : undefined;
    const written = script && functionIn(script.expression);
    if (node[0] !== 'function' || !script || !written) {
      return remembered(this.#named, index, () => [{ kind: 'captured', index }]);
    }
    const frame = new Frame(node[1], script);
    const closure = this.closure(frame, written);
    this.#named.set(index, closure);
    for (const [at, each] of valuesOf(node).entries()) this.add(frame.cellOf(script.captured[at]), this.captured(each));
    return closure;
  }

  holdsObjects(index: number): boolean {
    return valuesOf(this.graph[index]).some(isReference);
  }

  isDate(value: Value): boolean {
    return value.kind === 'captured' && timeOf(this.graph, this.graph[value.index]) !== undefined;
  }

  /** An accumulator's merge function runs unread, and may do anything with the data that it captured. */
  noteMerging(accumulator: number): void {
    for (const index of reachableFrom(this.graph, accumulator)) {
      if (this.leaked.has(index) || !isData(this.graph, this.graph[index])) continue;
      this.leaked.add(index);
      this.mutates = true;
      this.changes++;
    }
  }

  noteEffect(site: Site, what: string): void {
    this.effect ??= causeAt(site, what);
  }

  noteUnknownCode(site: Site, what: string): void {
    if (!this.unknownCode) this.changes++;
    this.unknownCode ??= causeAt(site, what);
    this.noteEffect(site, what);
  }

  /** For a use that keeps nothing and changes nothing, such as a comparison. */
  use(values: Values, need: Need, site: Site): void {
    passDown(values, need, (value, asked) => {
      if (value.kind === 'part') this.#require(value, asked);
      else if (value.kind === 'global') this.escape([value], site, 'is read');
      else if (asked.use === 'existence') return;
      else if (value.kind === 'captured' && (asked.use === 'parts' || this.isDate(value))) {
        (asked.use === 'number' ? this.compared : this.identified).add(value.index);
      } else if (asked.use !== 'parts') this.escape([value], site, 'is converted');
    });
  }

  /** For `===` and its like. */
  compare(left: Values, right: Values, site: Site): void {
    this.use([...left, ...right], SURFACE, site);
    this.tellsCopies ||= [left, right].every((side) => side.some(({ kind }) => kind !== 'constant'));
  }

  /** For values that go where they cannot be followed. `what` completes "it…". */
  escape(values: Values, site: Site, what: string): void {
    const found = new Set(values);
    for (const value of found) {
      if (value.kind === 'part') {
        this.#require(value, because(causeAt(site, `it ${what}`)));
        this.add(this.#exposed, [value]);
      } else if (value.kind === 'captured') this.#leak(value.index, site);
      else if (value.kind === 'global' && !isHarmlessGlobal(value.name))
        this.noteUnknownCode(site, `uses ${value.name}`);
      else if (value.kind === 'function') {
        this.noteUnknownCode(site, 'passes a function on');
        this.#options.callBlindly(value, site);
      } else if (value.kind === 'made') {
        if (!value.hasEscaped) this.changes++;
        value.hasEscaped = true;
        for (const content of [...contentsOf(value), ...value.spread]) found.add(content);
      }
    }
  }

  /** `key` is undefined if it could be any. */
  read(owners: Values, key: string | undefined, site: Site): Values {
    return owners.flatMap((owner): Values => {
      if (key !== undefined && key in Object.prototype) {
        this.escape([owner], site, `has its ${key} read`);
        this.noteUnknownCode(site, `reads ${key}`);
        return OTHER;
      }
      switch (owner.kind) {
        case 'part':
          return this.#partOf(owner, key, site);
        case 'made': {
          if (owner.isArray && key === 'length') return OTHER;
          const held = key === undefined ? contentsOf(owner) : [...(owner.fields.get(key) ?? []), ...owner.others];
          const isReplaced = key !== undefined && owner.replaced.has(key);
          const copied = isReplaced ? [] : this.read([...owner.spread], key, site);
          return [...held, ...copied, ...(owner.hasEscaped || owner.isArray || key === undefined ? OTHER : UNDEFINED)];
        }
        case 'captured':
          return [...this.#capturedMember(owner.index, key, site), ...(key === undefined ? UNDEFINED : [])];
        case 'global':
          if (key !== undefined) return this.global(`${owner.name}.${key}`);
          this.noteUnknownCode(site, `uses ${owner.name}`);
          return OTHER;
        default:
          this.escape([owner], site, 'is read');
          return OTHER;
      }
    });
  }

  /** What a loop over them gives. Unlike a computed key, a loop stays within an array. */
  elements(owners: Values, site: Site): Values {
    return owners.flatMap((owner) => {
      if (owner.kind === 'made' && owner.isArray && !owner.hasEscaped) return contentsOf(owner);
      return owner.kind === 'captured'
        ? this.#capturedMember(owner.index, undefined, site)
        : this.read([owner], undefined, site);
    });
  }

  /**
   * For an object that starts as a copy. A later spread cannot be followed: a shuffle turns a missing field into an
   * undefined one, and that would replace a value.
   */
  startAsCopy(copy: Made, sources: Values, site: Site): void {
    for (const source of sources) {
      if (source.kind === 'part') this.add(copy.spread, [source]);
      else if (source.kind === 'made' && !source.hasEscaped) {
        this.add(copy.spread, [...source.spread]);
        this.add(copy.others, [...source.others]);
        for (const [name, cell] of source.fields)
          if (!copy.replaced.has(name)) this.write([copy], name, [...cell], site);
      } else {
        this.escape([source], site, 'is spread');
        this.write([copy], undefined, OTHER, site);
      }
    }
  }

  /** Whether it holds only what it was given with. */
  isUnchanged(part: Part): boolean {
    return !withOwners(part).some((each) => this.#exposed.has(each));
  }

  write(owners: Values, key: string | undefined, values: Values, site: Site): void {
    for (const owner of owners) {
      const changesPrototype = key === '__proto__';
      if (owner.kind === 'made' && !changesPrototype) {
        this.add(key === undefined ? owner.others : remembered(owner.fields, key, () => new Set()), values);
        if (!owner.hasEscaped) continue;
      }
      this.mutates = true;
      if (owner.kind === 'part') this.add(this.#exposed, [owner]);
      if (owner.kind === 'part') this.written.add(owner.parameter);
      this.escape(values, site, 'is stored in an object');
      if (owner.kind === 'part' && !changesPrototype) this.#require(owner, SURFACE);
      else this.escape([owner], site, 'is changed');
      if (owner.kind === 'global' || changesPrototype) this.noteUnknownCode(site, 'changes a global or a prototype');
    }
  }

  #require(part: Part, need: Need): void {
    this.needs[part.parameter] = union(this.needs[part.parameter], needOfParameter(part, need));
  }

  #partOf(owner: Part, key: string | undefined, site: Site): Values {
    const owners = withOwners(owner);
    const isReadHere = ({ origin }: Part): boolean =>
      origin?.site.node === site.node && origin.site.frame === site.frame;
    // Without this, a walk down k fields would be followed along k ** MAX_DEPTH paths.
    const walked = owner.path.length === MAX_DEPTH ? owner : owners.find(isReadHere);
    if (walked && !this.#walked.has(walked)) {
      this.#walked.add(walked);
      this.#require(walked, WHOLE);
    }
    if (owners.some((each) => this.#walked.has(each))) return OTHER;
    const isRead = key === undefined ? causeAt(site, 'it is read by a computed key, or looped over') : undefined;
    this.#require(owner, isRead ? because(isRead, ofEach(NOTHING)) : SURFACE);
    const make = (): Part => ({ ...owner, path: [...owner.path, key], members: new Map(), origin: { owner, site } });
    return [remembered(owner.members, key, make)];
  }

  #capturedMember(index: number, key: string | undefined, site: Site): Values {
    const node = this.graph[index];
    const changed = this.leaked.has(index) ? OTHER : [];
    if ((node[0] === 'record' || node[0] === 'array') && isData(this.graph, node)) {
      const members = key === undefined ? valuesOf(node) : [memberOf(node, key) ?? (['undefined'] as const)];
      const isComplete = key === undefined ? node[0] === 'array' : memberOf(node, key) !== undefined;
      if (members.length <= MAX_LISTED_ELEMENTS) {
        return [...members.flatMap((member) => this.captured(member)), ...(isComplete ? changed : OTHER)];
      }
    }
    this.#leak(index, site);
    return OTHER;
  }

  #leak(root: number, site: Site): void {
    if (this.leaked.has(root)) return;
    this.changes++;
    for (const index of reachableFrom(this.graph, root)) {
      const node = this.graph[index];
      this.leaked.add(index);
      const isPlain = node[0] === 'broadcast' ? this.#options.isDataBroadcast(node[1]) : isData(this.graph, node);
      if (!isPlain) this.noteUnknownCode(site, 'uses a package, a class or another value that is not plain data');
    }
  }
}

/** A method is shipped inside an object of its own. */
function functionIn(expression: AnyNode): Closure['node'] | undefined {
  if (expression.type === 'ArrowFunctionExpression' || expression.type === 'FunctionExpression') return expression;
  if (expression.type !== 'MemberExpression' || expression.object.type !== 'ObjectExpression') return undefined;
  const [property, ...more] = expression.object.properties;
  return property.type === 'Property' && more.length === 0 ? functionIn(property.value) : undefined;
}
