import type { AnyNode, CallExpression, NewExpression } from 'acorn';
import type { Comparison, Condition, Constant } from '../../../../protocol/condition.js';
import { isReference } from '../../../../protocol/shipped-graph.js';
import { staticKey } from '../../../closure/text/syntax.js';
import { memberOf, type Primitive, primitiveOf, timeOf, valuesOf } from './captured.js';
import { DATE_GETTER, GLOBAL_CONSTANTS } from './globals.js';
import type { Heap } from './heap.js';
import type { Variable } from './script.js';
import type { Closure, Value } from './values.js';

export const UNKNOWN: Condition = { is: 'unknown' };
const HARMLESS: Condition = { is: 'harmless' };
const MAX_LISTED_VALUES = 1000;
const MAX_CALLS = 32;
const DAY_MS = 86_400_000;

interface Field {
  readonly kind: 'field';
  readonly name: string;
  readonly byTime?: boolean;
}

/** What an expression surely is. Where that cannot be said, there is no term. */
type Term =
  | { readonly kind: 'row' }
  | Field
  /** A number that is worked out from fields. It may be one field's own, or the year of its Date. */
  | { readonly kind: 'number'; readonly of?: Field; readonly yearOf?: Field; readonly isLocal?: boolean }
  /** A value that is known only by its truth. */
  | { readonly kind: 'test'; readonly condition: Condition }
  | { readonly kind: 'date'; readonly time: number }
  | { readonly kind: 'list'; readonly items: readonly Primitive[] }
  | Extract<Value, { kind: 'constant' | 'captured' | 'function' | 'global' }>;

interface Scope {
  readonly closure: Closure;
  readonly locals: Map<Variable, Term>;
}

const MIRRORED: Readonly<Record<string, Comparison>> = { '<': '>', '<=': '>=', '>': '<', '>=': '<=' };
const ARITHMETIC: Readonly<Record<string, (a: number, b: number) => number>> = {
  '+': (a, b) => a + b,
  '-': (a, b) => a - b,
  '*': (a, b) => a * b,
  '/': (a, b) => a / b,
  '%': (a, b) => a % b,
};

export const allOf = (terms: readonly Condition[]): Condition =>
  terms.length === 1
    ? terms[0]
    : { is: 'and', terms: terms.flatMap((term) => (term.is === 'and' ? term.terms : term)) };
const anyOf = (terms: readonly Condition[]): Condition => ({ is: 'or', terms });
const not = (term: Condition): Condition => ({ is: 'not', term });
const constant = (value: Primitive): Term => ({ kind: 'constant', value });

/** What a filter tests. `heap` has been through all of it, and knows which captured objects never change. */
export function conditionOf(filter: Closure, heap: Heap): Condition {
  return new ConditionReader(heap).result(filter, [{ kind: 'row' }]);
}

/**
 * Reads a filter in the order that it runs. Whatever could throw or have an effect becomes a guard or an unknown term
 * in its place, so rows are skipped only where running the filter would have reached no such thing.
 */
class ConditionReader {
  readonly #heap: Heap;
  /** Those of the terms read since the last condition. */
  #guards: Condition[] = [];
  #calls = 0;

  constructor(heap: Heap) {
    this.#heap = heap;
  }

  result(closure: Closure, args: readonly Term[]): Condition {
    const scope = this.#enter(closure, args);
    if (!scope) return UNKNOWN;
    const { body } = closure.node;
    return body.type === 'BlockStatement' ? this.#statements(body.body, scope) : this.#truth(body, scope);
  }

  #enter(closure: Closure, args: readonly Term[]): Scope | undefined {
    const { node, scope: outer } = closure;
    if (node.async || node.generator || outer.closure || ++this.#calls > MAX_CALLS) return undefined;
    const scope = { closure, locals: new Map<Variable, Term>() };
    const isBound = node.params.every((each, index) => this.#bind(each, args[index] ?? constant(undefined), scope));
    return isBound ? scope : undefined;
  }

  #bind(pattern: AnyNode, term: Term | undefined, scope: Scope): boolean {
    const variable = scope.closure.scope.script.variables.get(pattern);
    if (term && variable) scope.locals.set(variable, term);
    if (!term || pattern.type !== 'ObjectPattern') return term !== undefined && variable !== undefined;
    // Even an empty pattern throws on null.
    return (
      pattern.properties.length > 0 &&
      pattern.properties.every(
        (each) =>
          each.type === 'Property' &&
          this.#bind(each.value, this.#member(term, staticKey(each.key, each.computed)), scope),
      )
    );
  }

  #statements([first, ...rest]: readonly AnyNode[], scope: Scope): Condition {
    if (!first) return anyOf([]);
    if (first.type === 'ReturnStatement') return first.argument ? this.#truth(first.argument, scope) : anyOf([]);
    if (first.type === 'BlockStatement') return this.#statements([...first.body, ...rest], scope);
    if (first.type === 'IfStatement')
      return this.#branches(first, scope, (node) => this.#statements(node ? [node, ...rest] : rest, scope));
    // An assignment is unknown code, so `let` is as good as `const`.
    if (first.type !== 'VariableDeclaration' || (first.kind !== 'const' && first.kind !== 'let')) return UNKNOWN;
    const isKnown = first.declarations.every(
      ({ id, init }) => init && this.#bind(id, this.#term(init, scope) ?? this.#keptTest(init, scope), scope),
    );
    const guards = this.#guards.splice(0);
    return isKnown ? allOf([...guards, this.#statements(rest, scope)]) : UNKNOWN;
  }

  #branches<Branch>(
    node: { test: AnyNode; consequent: Branch; alternate?: Branch },
    scope: Scope,
    read: (branch: Branch | undefined) => Condition,
  ): Condition {
    if (++this.#calls > MAX_CALLS) return UNKNOWN;
    const test = this.#truth(node.test, scope);
    return anyOf([allOf([test, read(node.consequent)]), allOf([not(test), read(node.alternate)])]);
  }

  /** A test that is kept in a variable runs there, whether or not it is used. */
  #keptTest(node: AnyNode, scope: Scope): Term {
    const condition = this.#truth(node, scope);
    this.#guards.push(anyOf([condition, allOf([])]));
    return { kind: 'test', condition };
  }

  #truth(node: AnyNode, scope: Scope): Condition {
    if (node.type === 'ConditionalExpression')
      return this.#branches<AnyNode>(node, scope, (branch) => this.#truth(branch as AnyNode, scope));
    if (node.type === 'LogicalExpression' && node.operator !== '??') {
      const terms = [this.#truth(node.left, scope), this.#truth(node.right, scope)];
      return node.operator === '&&' ? allOf(terms) : anyOf(terms);
    }
    if (node.type === 'UnaryExpression' && node.operator === '!') return not(this.#truth(node.argument, scope));
    const test = this.#test(node, scope);
    const guards = this.#guards.splice(0);
    return test ? allOf([...guards, test]) : UNKNOWN;
  }

  #test(node: AnyNode, scope: Scope): Condition | undefined {
    // Guards fail on null, so `?.` is read as `.` is.
    if (node.type === 'ChainExpression') return this.#test(node.expression, scope);
    if (node.type === 'CallExpression') return this.#calledTest(node, scope);
    if (node.type !== 'BinaryExpression') {
      const term = this.#term(node, scope);
      if (term?.kind === 'constant') return term.value ? allOf([]) : anyOf([]);
      if (term?.kind === 'test') return ++this.#calls > MAX_CALLS ? undefined : term.condition;
      return term?.kind === 'field' ? comparison(term, 'isTruthy', undefined) : undefined;
    }
    const [left, right] = [this.#term(node.left, scope), this.#term(node.right, scope)];
    if (!left || !right) return undefined;
    if (node.operator in MIRRORED) return this.#compare(left, node.operator as Comparison, right);
    if (node.operator === '===' || node.operator === '==') return this.#compare(left, node.operator, right);
    if (node.operator !== '!==' && node.operator !== '!=') return undefined;
    const equal = this.#compare(left, node.operator === '!=' ? '==' : '===', right);
    return equal && not(equal);
  }

  #compare(left: Term, op: Comparison, right: Term): Condition | undefined {
    const isFixed = ({ kind }: Term): boolean => kind === 'constant' || kind === 'date';
    if (isFixed(left) && !isFixed(right)) return this.#compare(right, MIRRORED[op] ?? op, left);
    if (left.kind === 'number' && right.kind === 'constant' && typeof right.value === 'number')
      return comparisonOfNumber(left, op, right.value);
    if (left.kind === 'field' && right.kind === 'constant') return comparison(left, op, right.value);
    if (left.kind === 'field' && right.kind === 'date' && op in MIRRORED) return comparison(left, op, right.time);
    for (const term of [left, right]) {
      if (term.kind === 'field') this.#guards.push({ is: 'guard', field: term.name, kind: 'scalar' });
      else if (term.kind !== 'number' && term.kind !== 'constant' && term.kind !== 'date') return undefined;
    }
    return HARMLESS;
  }

  #calledTest(node: CallExpression, scope: Scope): Condition | undefined {
    const args = this.#arguments(node, scope);
    if (!args) return undefined;
    const { callee } = node;
    const [first] = args;
    if (callee.type === 'MemberExpression' && args.length === 1) {
      const [owner, name] = [this.#term(callee.object, scope), staticKey(callee.property, callee.computed)];
      const items = this.#itemsOf(owner, name);
      // These find NaN, which `===` does not.
      if (items && first.kind === 'field' && !items.some(Number.isNaN)) {
        return anyOf(items.map((item) => comparison(first, '===', item) ?? HARMLESS));
      }
      const isTextTest = name === 'startsWith' || name === 'endsWith' || name === 'includes';
      if (isTextTest && owner?.kind === 'field' && !owner.byTime && first.kind === 'constant') {
        this.#guards.push({ is: 'guard', field: owner.name, kind: 'string' });
        return comparison(owner, name, String(first.value));
      }
    }
    const helper = this.#term(callee, scope);
    return helper?.kind === 'function' ? allOf([...this.#guards.splice(0), this.result(helper, args)]) : undefined;
  }

  #itemsOf(term: Term | undefined, method: string | undefined): readonly Primitive[] | undefined {
    if (term?.kind === 'list') return method === 'includes' ? term.items : undefined;
    const node = term?.kind === 'captured' ? this.#heap.graph[term.index] : undefined;
    if (!node || node[0] !== (method === 'has' ? 'set' : method === 'includes' && 'array')) return undefined;
    const values = valuesOf(node);
    return values.length > MAX_LISTED_VALUES || values.some(isReference) ? undefined : values.map(primitiveOf);
  }

  #arguments(node: CallExpression | NewExpression, scope: Scope): Term[] | undefined {
    const args = node.arguments.map((each) => this.#term(each, scope));
    return args.every((each) => each !== undefined) ? args : undefined;
  }

  #term(node: AnyNode, scope: Scope): Term | undefined {
    const term = (each: AnyNode): Term | undefined => this.#term(each, scope);
    const frame = scope.closure.scope;
    switch (node.type) {
      case 'Literal':
        return node.regex ? undefined : constant(node.value as Primitive);
      case 'TemplateLiteral': {
        const texts = node.expressions.map((each) => nameOf(term(each)));
        if (texts.includes(undefined)) return undefined;
        return constant(node.quasis.map(({ value }, at) => `${value.cooked}${texts[at] ?? ''}`).join(''));
      }
      case 'ChainExpression':
        return term(node.expression);
      case 'Identifier': {
        const variable = frame.script.variables.get(node);
        const { name } = node;
        if (!variable)
          return GLOBAL_CONSTANTS.has(name) ? constant(GLOBAL_CONSTANTS.get(name)) : { kind: 'global', name };
        const isCaptured = frame.script.captured.includes(variable);
        return isCaptured ? this.#known([...frame.cellOf(variable)][0]) : scope.locals.get(variable);
      }
      case 'MemberExpression':
        return this.#member(term(node.object), staticKey(node.property, node.computed) ?? nameOf(term(node.property)));
      case 'SequenceExpression':
        return node.expressions.every(term) ? term(node.expressions[node.expressions.length - 1]) : undefined;
      case 'ArrayExpression': {
        const items = node.elements.map((each) => (each ? term(each) : undefined));
        if (!items.every((item) => item?.kind === 'constant')) return undefined;
        return { kind: 'list', items: items.map(({ value }) => value) };
      }
      case 'UnaryExpression': {
        const operand = node.operator === '-' || node.operator === '+' ? term(node.argument) : undefined;
        if (node.operator === '-' && operand?.kind === 'constant' && typeof operand.value === 'bigint')
          return constant(-operand.value);
        const number = this.#arithmetic('*', operand, constant(node.operator === '-' ? -1 : 1));
        return node.operator === '+' && operand?.kind === 'field' ? { kind: 'number', of: operand } : number;
      }
      case 'BinaryExpression':
        return this.#arithmetic(node.operator, term(node.left), term(node.right));
      case 'NewExpression':
      case 'CallExpression':
        return this.#called(node, scope);
      default:
        return undefined;
    }
  }

  #known(value: Value | undefined): Term | undefined {
    if (value?.kind !== 'captured')
      return ['constant', 'function', 'global'].includes(value?.kind ?? '') ? (value as Term) : undefined;
    const { graph, leaked } = this.#heap;
    if (leaked.has(value.index)) return undefined;
    const time = timeOf(graph, graph[value.index]);
    return time === undefined ? value : { kind: 'date', time };
  }

  #member(owner: Term | undefined, key: string | undefined): Term | undefined {
    if (key === undefined || key in Object.prototype) return undefined;
    if (owner?.kind === 'row') return { kind: 'field', name: key };
    if (owner?.kind === 'global' && owner.name === 'Date') return { kind: 'global', name: `Date.${key}` };
    const member = owner?.kind === 'captured' ? memberOf(this.#heap.graph[owner.index], key) : undefined;
    return member === undefined ? undefined : this.#known(this.#heap.captured(member)[0]);
  }

  #arithmetic(operator: string, ...operands: (Term | undefined)[]): Term | undefined {
    // A sum of Dates or of fields may be text.
    const numbers = operands.map((each) => {
      if (each?.kind === 'date' && operator !== '+') return each.time;
      return each?.kind === 'constant' && typeof each.value === 'number' ? each.value : undefined;
    });
    const [a, b] = numbers;
    if (!(operator in ARITHMETIC)) return undefined;
    if (a !== undefined && b !== undefined) return constant(ARITHMETIC[operator](a, b));
    for (const [index, each] of operands.entries()) {
      if (each?.kind === 'field') this.#guards.push({ is: 'guard', field: each.name, kind: 'number' });
      else if (each?.kind !== 'number' && numbers[index] === undefined) return undefined;
    }
    return { kind: 'number' };
  }

  #called(node: CallExpression | NewExpression, scope: Scope): Term | undefined {
    const { callee, type } = node;
    const args = this.#arguments(node, scope);
    if (!args) return undefined;
    const method = callee.type === 'MemberExpression' ? staticKey(callee.property, callee.computed) : undefined;
    if (type === 'CallExpression' && callee.type === 'MemberExpression' && method && DATE_GETTER.test(method)) {
      const owner = this.#term(callee.object, scope);
      if (owner?.kind === 'date' && method === 'getTime') return constant(owner.time);
      if (owner?.kind !== 'field' || owner.byTime) return undefined;
      this.#guards.push({ is: 'guard', field: owner.name, kind: 'date' });
      const time = { ...owner, byTime: true };
      if (method === 'getTime') return time;
      return {
        kind: 'number',
        ...(method.endsWith('FullYear') && { yearOf: time, isLocal: method === 'getFullYear' }),
      };
    }
    const target = this.#term(callee, scope);
    if (target?.kind === 'function' && type === 'CallExpression') {
      const inner = this.#enter(target, args);
      return inner && this.#term(target.node.body, inner);
    }
    const [first] = args;
    const called = type === 'CallExpression' && target?.kind === 'global' ? target.name : undefined;
    if (called === 'Number' && first?.kind === 'field') {
      this.#guards.push({ is: 'guard', field: first.name, kind: 'scalar' });
      return { kind: 'number', of: first };
    }
    if (called === 'BigInt' && first?.kind === 'constant' && Number.isInteger(first.value))
      return constant(BigInt(first.value as number));
    const given = args.map((each) =>
      each.kind === 'constant' && typeof each.value !== 'bigint' ? each.value : undefined,
    );
    if (target?.kind !== 'global' || given.length === 0 || given.includes(undefined)) return undefined;
    if (type === 'NewExpression') {
      return target.name === 'Date' ? { kind: 'date', time: new Date(...(given as [string])).getTime() } : undefined;
    }
    if (target.name === 'Date.UTC') return constant(Date.UTC(...(given as [number])));
    return target.name === 'Date.parse' ? constant(Date.parse(given[0] as string)) : undefined;
  }
}

const nameOf = (term: Term | undefined): string | undefined =>
  term?.kind === 'constant' ? String(term.value) : undefined;

function comparisonOfNumber(
  { of, yearOf, isLocal }: Term & { kind: 'number' },
  op: Comparison,
  given: number,
): Condition {
  // An ordering makes a number of the field too, but does not round a large BigInt.
  if (of && op in MIRRORED && Math.abs(given) < Number.MAX_SAFE_INTEGER) return comparison(of, op, given) ?? HARMLESS;
  if (!yearOf || !Number.isInteger(given) || given < 1000 || given > 9999) return HARMLESS;
  // No time zone is a day away from UTC.
  const slack = isLocal ? DAY_MS : 0;
  const from = comparison(yearOf, '>=', Date.UTC(op === '>' ? given + 1 : given) - slack);
  const until = comparison(yearOf, '<', Date.UTC(op === '<' ? given : given + 1) + slack);
  const bounds = [op.startsWith('<') ? undefined : from, op.startsWith('>') ? undefined : until];
  return allOf([...bounds.filter((bound) => bound !== undefined), HARMLESS]);
}

function comparison({ name, byTime }: Field, op: Comparison, given: Primitive): Condition | undefined {
  // Half of a surrogate pair would not reach a task as it is.
  if (!name.isWellFormed() || (typeof given === 'string' && !given.isWellFormed())) return undefined;
  const value: Constant = typeof given === 'bigint' ? [String(given)] : given;
  return { is: 'comparison', field: name, op, value, byTime };
}
