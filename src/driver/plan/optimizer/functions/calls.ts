import type { CallExpression } from 'acorn';
import { WHOLE } from '../../../../protocol/need.js';
import { NUMBER, ofEach, SURFACE, TIME } from '../needs.js';
import { isData } from './captured.js';
import {
  hasOnlyAnEffect,
  isMutator,
  isPureFunction,
  isPureMethod,
  QUERIES,
  TESTS_KIND,
  takesNumbers,
} from './globals.js';
import type { Heap } from './heap.js';
import { type Closure, contentsOf, madeAt, OTHER, type Site, UNDEFINED, type Value, type Values } from './values.js';

/** A call's arguments. `rest` stands for all that come after a spread. */
export interface Arguments {
  readonly listed: readonly Values[];
  readonly rest?: Values;
}

export type Enter = (closure: Closure, receiver: Values, args: Arguments, site: Site) => Values;

const allOf = ({ listed, rest = [] }: Arguments): Values => [...listed.flat(), ...rest];

/** What calls do with their arguments: the user's functions by `enter`, and JavaScript's own by what is known of them. */
export class Calls {
  readonly #heap: Heap;
  readonly #enter: Enter;
  readonly #rowsAreData: boolean;

  /** Unless `rowsAreData`, a row's `map` or `filter` may be a method of the user's. */
  constructor(heap: Heap, enter: Enter, rowsAreData: boolean) {
    this.#heap = heap;
    this.#enter = enter;
    this.#rowsAreData = rowsAreData;
  }

  call(callees: Values, receiver: Values, args: Arguments, site: Site): Values {
    return callees.flatMap((callee) => {
      if (callee.kind === 'function') return this.#enter(callee, receiver, args, site);
      if (callee.kind === 'global') return this.#callGlobal(callee.name, args, site);
      return callee.kind === 'constant' ? [] : this.#callUnknown([callee, ...receiver], args, site);
    });
  }

  construct(types: Values, args: Arguments, site: Site): Values {
    return types.flatMap((type) => {
      if (type.kind !== 'global') return this.#callUnknown([type], args, site);
      const isGivenDate = type.name === 'Date' && args.listed.length > 0;
      return isGivenDate ? this.#callPure([], args, site, 'new Date') : this.#callGlobal(type.name, args, site);
    });
  }

  callMethod(receivers: Values, name: string | undefined, args: Arguments, site: Site): Values {
    const heap = this.#heap;
    return receivers.flatMap((receiver) => {
      const node = receiver.kind === 'captured' ? heap.graph[receiver.index] : undefined;
      if (receiver.kind === 'captured' && node?.[0] === 'accumulator' && name === 'add') {
        heap.noteMerging(receiver.index);
        heap.noteEffect(site, 'adds to an accumulator');
        heap.escape(allOf(args), site, 'is added to an accumulator');
        return UNDEFINED;
      }
      const hasOwnMethods =
        receiver.kind === 'global' || node?.[0] === 'record' || (receiver.kind === 'made' && !receiver.isArray);
      if (hasOwnMethods && !(name !== undefined && name in Object.prototype)) {
        return this.call(heap.read([receiver], name, site), [receiver], args, site);
      }
      if (name === undefined) return this.#callUnknown([receiver], args, site);
      return (
        (!args.rest && this.#isBuiltIn(receiver) && this.#arrayMethod(receiver, name, args.listed, site)) ||
        this.#otherMethod(receiver, name, args, site)
      );
    });
  }

  /** Whether its methods can only be JavaScript's own. */
  #isBuiltIn(receiver: Value): boolean {
    const heap = this.#heap;
    const { graph, unknownCode, leaked } = heap;
    if (receiver.kind === 'made' && !receiver.hasEscaped) {
      return receiver.isArray && [...receiver.fields.keys()].every((key) => /^\d+$/.test(key));
    }
    if (receiver.kind === 'captured' && !isData(graph, graph[receiver.index])) return false;
    if (receiver.kind === 'captured' && !leaked.has(receiver.index)) return true;
    const isAsGiven = receiver.kind === 'part' && heap.isUnchanged(receiver);
    return this.#rowsAreData && (isAsGiven || !unknownCode) && receiver.kind !== 'function';
  }

  #arrayMethod(receiver: Value, name: string, args: readonly Values[], site: Site): Values | undefined {
    const heap = this.#heap;
    const [callback = [], second] = args;
    // For what lies one level deeper, which would otherwise be taken for the array itself, or for a walk down a tree.
    const inside = { ...site, node: (site.node as CallExpression).callee };
    const elements = (): Values => heap.elements([receiver], site);
    const run = (...first: Values[]): Values =>
      this.call(callback, second ?? UNDEFINED, { listed: [...first, OTHER, [receiver]] }, site);
    const test = (): void => heap.use(run(elements()), SURFACE, site);
    const arrayOf = (values: Values): Values => this.#arrayOf(values, site);
    switch (name) {
      case 'map':
        return arrayOf(run(elements()));
      case 'flatMap': {
        const results = run(elements());
        return arrayOf([...results, ...heap.read(results, undefined, inside)]);
      }
      case 'filter':
        test();
        return arrayOf(elements());
      case 'find':
      case 'findLast':
        test();
        return [...elements(), ...UNDEFINED];
      case 'some':
      case 'every':
      case 'findIndex':
      case 'findLastIndex':
      case 'forEach':
        test();
        return OTHER;
      case 'reduce':
      case 'reduceRight': {
        const total = site.frame.once(site.node, 'total', () => new Set<Value>());
        heap.add(total, second ?? elements());
        heap.add(total, this.call(callback, UNDEFINED, { listed: [[...total], elements(), OTHER, [receiver]] }, site));
        return [...total];
      }
      case 'entries': {
        heap.readsLater = true;
        const entry = madeAt(inside, true);
        heap.write([entry], '0', OTHER, site);
        heap.write([entry], '1', elements(), site);
        return arrayOf([entry]);
      }
      case 'at':
      case 'slice':
      case 'toReversed':
        heap.use(args.flat(), NUMBER, site);
        return name === 'at' ? [...elements(), ...UNDEFINED] : arrayOf(elements());
      case 'sort':
      case 'toSorted':
        if (callback.length === 0 || callback.some(({ kind }) => kind !== 'function')) return undefined;
        heap.use(this.call(callback, UNDEFINED, { listed: [elements(), elements()] }, site), NUMBER, site);
        return name === 'sort' ? this.#reorder(receiver, site) : arrayOf(elements());
      case 'reverse':
        return this.#reorder(receiver, site);
      case 'push':
        if (receiver.kind !== 'made') return undefined;
        heap.write([receiver], undefined, args.flat(), site);
        return OTHER;
      default:
        return undefined;
    }
  }

  #arrayOf(values: Values, site: Site): Values {
    const array = [madeAt(site, true)];
    this.#heap.write(array, undefined, values, site);
    return array;
  }

  #reorder(array: Value, site: Site): Values {
    const heap = this.#heap;
    heap.write([array], undefined, array.kind === 'made' ? contentsOf(array) : [], site);
    if (array.kind === 'part') heap.use([array], { ...ofEach(SURFACE), reordered: true }, site);
    return [array];
  }

  #otherMethod(receiver: Value, name: string, args: Arguments, site: Site): Values {
    const heap = this.#heap;
    const isTimeOf = (name === 'getTime' || name === 'valueOf') && allOf(args).length === 0;
    if (isTimeOf && (receiver.kind === 'part' || heap.isDate(receiver))) {
      heap.use([receiver], TIME, site);
      return OTHER;
    }
    if (
      QUERIES.has(name) &&
      receiver.kind === 'captured' &&
      this.#isBuiltIn(receiver) &&
      !heap.holdsObjects(receiver.index)
    ) {
      heap.use(allOf(args), WHOLE, site);
      return OTHER;
    }
    if (isMutator(name)) {
      heap.mutates = true;
      heap.escape([receiver, ...allOf(args)], site, `is given to ${name}`);
      return OTHER;
    }
    return isPureMethod(name)
      ? this.#callPure([receiver], args, site, name)
      : this.#callUnknown([receiver], args, site);
  }

  #callGlobal(name: string, args: Arguments, site: Site): Values {
    const heap = this.#heap;
    const [target = [], key = []] = args.listed;
    // As esbuild keeps the names of functions.
    const isNaming = key.every((each) => each.kind === 'constant' && each.value === 'name');
    if (name === 'Object.defineProperty' && isNaming && target.every(({ kind }) => kind === 'function')) return target;
    if (
      name === 'Array.from' &&
      args.listed.length === 1 &&
      !args.rest &&
      target.every((each) => this.#isBuiltIn(each))
    ) {
      heap.use(heap.read(target, 'length', site), NUMBER, site);
      return this.#arrayOf(heap.elements(target, site), site);
    }
    if (name === 'Object.is') heap.compare(allOf(args), allOf(args), site);
    if (takesNumbers(name) || TESTS_KIND.has(name)) {
      heap.use(allOf(args), TESTS_KIND.has(name) ? SURFACE : NUMBER, site);
      return OTHER;
    }
    if (hasOnlyAnEffect(name)) heap.noteEffect(site, `calls ${name}`);
    else if (name === 'Object.assign') heap.mutates = true;
    else if (!isPureFunction(name)) heap.noteUnknownCode(site, `calls ${name}`);
    return this.#callPure([], args, site, name);
  }

  /** It may look at all that it is given and return any of it, and may call the functions among its arguments. */
  #callPure(receiver: Values, args: Arguments, site: Site, name: string): Values {
    const given = allOf(args);
    const callbacks = given.filter(({ kind }) => kind === 'function');
    const results = this.call(callbacks, OTHER, { listed: [], rest: OTHER }, site);
    const data = given.filter(({ kind }) => kind !== 'function');
    this.#heap.escape([...receiver, ...data, ...results], site, `is given to ${name}`);
    return OTHER;
  }

  #callUnknown(held: Values, args: Arguments, site: Site): Values {
    this.#heap.noteUnknownCode(site, 'calls a function whose text is not read');
    this.#heap.escape([...held, ...allOf(args)], site, 'is given to a function whose text is not read');
    return OTHER;
  }
}
