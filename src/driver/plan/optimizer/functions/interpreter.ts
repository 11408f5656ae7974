import type {
  AnyNode,
  ArrayExpression,
  AssignmentExpression,
  BinaryExpression,
  CallExpression,
  MemberExpression,
  ObjectExpression,
  ObjectPattern,
  UnaryExpression,
} from 'acorn';
import { type Need, WHOLE } from '../../../../protocol/need.js';
import { staticKey } from '../../../closure/text/syntax.js';
import { because, type Cause, EXISTENCE, NUMBER, SURFACE } from '../needs.js';
import { type Arguments, Calls } from './calls.js';
import type { Primitive } from './captured.js';
import { GLOBAL_CONSTANTS } from './globals.js';
import { causeAt, Heap, type HeapOptions } from './heap.js';
import { type Cell, type Closure, Frame, madeAt, OTHER, type Site, UNDEFINED, type Values } from './values.js';

const MAX_CALL_DEPTH = 12;
const MAX_STEPS = 50_000;
const ARITHMETIC = new Set(['<', '<=', '>', '>=', '-', '*', '/', '%', '**', '&', '|', '^', '<<', '>>', '>>>']);
const EQUALITY = new Set(['===', '!==', '==', '!=']);

/** Thrown where nothing can be said of a function. */
export class Unreadable {
  constructor(readonly cause: Cause) {}
}

const argumentOf = (frame: Frame, parameter: AnyNode): Cell => frame.once(parameter, 'argument', () => new Set());

const statementsOf = ({ closure }: Frame): readonly AnyNode[] =>
  closure?.node.body.type === 'BlockStatement' ? closure.node.body.body : [];

const namesIn = ({ properties }: ObjectExpression | ObjectPattern): string[] =>
  properties.flatMap((each) => (each.type === 'Property' ? (staticKey(each.key, each.computed) ?? []) : []));

const isNullish = (values: Values): boolean => values.every((each) => each.kind === 'constant' && each.value == null);

/**
 * Follows a function's parameters through its text and that of the functions it calls. It ignores the order of
 * statements and takes every branch, so a variable stands for all that it ever holds, and one pass may not be enough.
 */
export class Interpreter {
  readonly heap: Heap;
  readonly calls: Calls;
  readonly #running = new Set<Frame>();
  #steps = 0;

  constructor(options: Omit<HeapOptions, 'callBlindly'>, rowsAreData: boolean) {
    const pending = new Set<Closure>();
    const callBlindly = (closure: Closure, site: Site): void => {
      // A function may hand itself on.
      if (pending.has(closure)) return;
      pending.add(closure);
      const result = this.#enter(closure, OTHER, { listed: [], rest: OTHER }, site);
      this.heap.escape(result, site, 'is returned to a function whose text is not read');
      pending.delete(closure);
    };
    this.heap = new Heap({ ...options, callBlindly });
    this.calls = new Calls(this.heap, (...call) => this.#enter(...call), rowsAreData);
  }

  #enter(closure: Closure, receiver: Values, { listed, rest }: Arguments, site: Site): Values {
    const { heap } = this;
    const { node, scope } = closure;
    const recurring = [...this.#running].find((frame) => frame.closure === closure);
    if (!recurring && this.#running.size === MAX_CALL_DEPTH)
      throw new Unreadable(causeAt(site, 'makes calls that go too deep'));
    const frame = recurring ?? site.frame.once(site.node, closure, () => new Frame(scope.code, scope.script, closure));
    heap.add(frame.receiver, receiver);
    for (const [index, parameter] of node.params.entries()) {
      const values = parameter.type === 'RestElement' ? listed.slice(index).flat() : listed[index];
      const more = parameter.type === 'RestElement' || !values ? [...(rest ?? []), ...UNDEFINED] : [];
      heap.add(argumentOf(frame, parameter), [...(values ?? []), ...more]);
    }
    if (!recurring) {
      this.#running.add(frame);
      for (const parameter of node.params) this.#bind(parameter, [...argumentOf(frame, parameter)], frame);
      if (node.body.type !== 'BlockStatement') heap.add(frame.result, this.#evaluate(node.body, frame));
      else {
        this.#run(node.body, frame);
        if (node.body.body.at(-1)?.type !== 'ReturnStatement') heap.add(frame.result, UNDEFINED);
      }
      this.#running.delete(frame);
    }
    if (!node.async && !node.generator) return [...frame.result];
    if (node.async) heap.noteUnknownCode({ frame, node }, 'is asynchronous');
    heap.readsLater = true;
    heap.escape([...frame.result], { frame, node }, 'is returned by an asynchronous function or a generator');
    return OTHER;
  }

  #run(node: AnyNode | null | undefined, frame: Frame): void {
    if (!node) return;
    const { heap } = this;
    const site = { frame, node };
    const run = (...nodes: (AnyNode | null | undefined)[]): void => {
      for (const each of nodes) this.#run(each, frame);
    };
    const test = (expression: AnyNode | null | undefined): void => {
      if (expression) heap.use(this.#evaluate(expression, frame), SURFACE, site);
    };
    switch (node.type) {
      case 'BlockStatement':
        run(...node.body);
        return;
      case 'ExpressionStatement':
        run(node.expression);
        return;
      case 'LabeledStatement':
        run(node.body);
        return;
      case 'IfStatement':
        test(node.test);
        run(node.consequent, node.alternate);
        return;
      case 'WhileStatement':
      case 'DoWhileStatement':
        test(node.test);
        run(node.body);
        return;
      case 'ForStatement':
        run(node.init);
        test(node.test);
        run(node.body, node.update);
        return;
      case 'ForOfStatement':
      case 'ForInStatement': {
        const source = this.#evaluate(node.right, frame);
        const isFollowed = node.type === 'ForOfStatement' && !node.await;
        if (!isFollowed) heap.escape(source, site, 'has its keys listed');
        const target = node.left.type === 'VariableDeclaration' ? node.left.declarations[0].id : node.left;
        this.#bind(target, isFollowed ? heap.elements(source, site) : OTHER, frame);
        run(node.body);
        return;
      }
      case 'SwitchStatement': {
        const labels = node.cases.flatMap((branch) => (branch.test ? this.#evaluate(branch.test, frame) : []));
        heap.compare(this.#evaluate(node.discriminant, frame), labels, site);
        run(...node.cases.flatMap(({ consequent }) => consequent));
        return;
      }
      case 'TryStatement':
        if (node.handler?.param) this.#bind(node.handler.param, OTHER, frame);
        run(node.block, node.handler?.body, node.finalizer);
        return;
      case 'ThrowStatement':
        heap.escape(this.#evaluate(node.argument, frame), site, 'is thrown');
        return;
      case 'ReturnStatement':
        heap.add(frame.result, node.argument ? this.#evaluate(node.argument, frame) : UNDEFINED);
        return;
      case 'VariableDeclaration':
        if (node.kind.includes('using')) break;
        for (const { id, init } of node.declarations) {
          const unset = !init || node.kind === 'var' ? UNDEFINED : [];
          this.#bind(id, [...unset, ...(init ? this.#evaluate(init, frame) : [])], frame);
        }
        return;
      case 'FunctionDeclaration':
        // Outside strict mode its name may be seen beyond an inner block.
        if (!frame.script.isStrict && !statementsOf(frame).includes(node)) break;
        heap.closure(frame, node);
        return;
      case 'BreakStatement':
      case 'ContinueStatement':
      case 'EmptyStatement':
        return;
    }
    this.#evaluate(node, frame);
  }

  #bind(node: AnyNode, values: Values, frame: Frame): void {
    const { heap } = this;
    const site = { frame, node };
    if (node.type === 'Identifier') {
      const variable = frame.script.variables.get(node);
      if (!variable || frame.script.captured.includes(variable)) {
        throw new Unreadable(causeAt(site, `assigns to ${node.name}`));
      }
      heap.add(frame.cellOf(variable), values);
    } else if (node.type === 'MemberExpression') {
      const owners = this.#evaluate(node.object, frame);
      this.#store(owners, this.#keys(node.property, node.computed, frame), values, site);
      // Assigning to an array may leave holes in it.
      for (const owner of owners) if (owner.kind === 'made' && owner.isArray) heap.add(owner.others, UNDEFINED);
    } else if (node.type === 'AssignmentPattern') {
      heap.use(values, EXISTENCE, site);
      this.#bind(node.left, [...values, ...this.#evaluate(node.right, frame)], frame);
    } else if (node.type === 'RestElement') {
      const array = madeAt(site, true);
      heap.write([array], undefined, values, site);
      this.#bind(node.argument, [array], frame);
    } else if (node.type === 'ArrayPattern') {
      heap.use(values, SURFACE, site);
      for (const [index, element] of node.elements.entries()) {
        const key = element?.type === 'RestElement' ? undefined : String(index);
        if (element) this.#bind(element, heap.read(values, key, site), frame);
      }
    } else if (node.type === 'ObjectPattern') {
      heap.use(values, SURFACE, site);
      for (const property of node.properties) {
        if (property.type === 'RestElement') {
          const rest = madeAt({ frame, node: property }, false, namesIn(node));
          heap.startAsCopy(rest, values, { frame, node: property });
          this.#bind(property.argument, [rest], frame);
        } else {
          const keys = this.#keys(property.key, property.computed, frame);
          this.#bind(
            property.value,
            keys.flatMap((key) => heap.read(values, key, site)),
            frame,
          );
        }
      }
    } else throw new Unreadable(causeAt(site, 'has syntax that is not followed'));
  }

  #store(owners: Values, keys: readonly (string | undefined)[], values: Values, site: Site): void {
    for (const key of keys) this.heap.write(owners, key, values, site);
    // Under a key such as Symbol.iterator, a function runs where the text shows no call.
    if (keys.includes(undefined) && values.some(({ kind }) => kind === 'function'))
      this.heap.escape(owners, site, 'is put beside a method with a computed name');
  }

  /** The names that a property may have. `undefined` is any name. */
  #keys(node: AnyNode, computed: boolean, frame: Frame): (string | undefined)[] {
    if (node.type === 'Identifier' && !computed) return [node.name];
    const values = this.#evaluate(node, frame);
    this.heap.use(values, because(causeAt({ frame, node }, 'it is used as a key')), { frame, node });
    return [...new Set(values.map((value) => (value.kind === 'constant' ? String(value.value) : undefined)))];
  }

  #evaluate(node: AnyNode, frame: Frame): Values {
    if (++this.#steps > MAX_STEPS) throw new Unreadable(causeAt({ frame, node }, 'is too long to follow'));
    const values = this.#valuesOf(node, frame);
    return values.length > 1 ? [...new Set(values)] : values;
  }

  #valuesOf(node: AnyNode, frame: Frame): Values {
    const { heap } = this;
    const site = { frame, node };
    const evaluate = (expression: AnyNode): Values => this.#evaluate(expression, frame);
    const used = (expression: AnyNode, need: Need): Values => {
      const values = evaluate(expression);
      heap.use(values, need, site);
      return values;
    };
    switch (node.type) {
      case 'Literal':
        return node.regex ? OTHER : heap.constant(node.value as Primitive);
      case 'Identifier': {
        const variable = frame.script.variables.get(node);
        if (variable) return [...frame.cellOf(variable)];
        if (node.name === 'eval' || node.name === 'arguments') break;
        return GLOBAL_CONSTANTS.has(node.name)
          ? heap.constant(GLOBAL_CONSTANTS.get(node.name))
          : heap.global(node.name);
      }
      case 'ThisExpression': {
        let owner = frame;
        while (owner.closure?.node.type === 'ArrowFunctionExpression') owner = owner.closure.scope;
        if (frame.script.isStrict) return [...owner.receiver];
        break;
      }
      case 'TemplateLiteral':
        if (node.expressions.length === 0) return heap.constant(node.quasis[0].value.cooked);
        for (const each of node.expressions) used(each, because(causeAt(site, 'it is made into text')));
        return OTHER;
      case 'ArrayExpression':
        return this.#array(node, frame);
      case 'ObjectExpression':
        return this.#object(node, frame);
      case 'ArrowFunctionExpression':
      case 'FunctionExpression':
        return heap.closure(frame, node);
      case 'MemberExpression':
        return this.#member(node, frame);
      case 'ChainExpression':
        return [...evaluate(node.expression), ...UNDEFINED];
      case 'CallExpression':
        return this.#call(node, frame);
      case 'NewExpression':
        return this.calls.construct(evaluate(node.callee), this.#arguments(node.arguments, frame), site);
      case 'UnaryExpression':
        return this.#unary(node, frame);
      case 'UpdateExpression':
        used(node.argument, NUMBER);
        this.#bind(node.argument, OTHER, frame);
        return OTHER;
      case 'BinaryExpression':
        return this.#binary(node.operator, node, frame);
      case 'AssignmentExpression':
        return this.#assignment(node, frame);
      case 'LogicalExpression':
        return [...used(node.left, node.operator === '??' ? EXISTENCE : SURFACE), ...evaluate(node.right)];
      case 'ConditionalExpression':
        used(node.test, SURFACE);
        return [...evaluate(node.consequent), ...evaluate(node.alternate)];
      case 'SequenceExpression':
        return node.expressions.map(evaluate)[node.expressions.length - 1];
      case 'AwaitExpression':
      case 'YieldExpression':
        if (node.argument) heap.escape(evaluate(node.argument), site, 'is awaited or yielded');
        return OTHER;
    }
    const name = node.type === 'Identifier' ? node.name : 'syntax that is not followed';
    throw new Unreadable(causeAt(site, `uses ${name}`));
  }

  #member(node: MemberExpression, frame: Frame): Values {
    const owners = this.#evaluate(node.object, frame);
    const keys = this.#keys(node.property, node.computed, frame);
    return keys.flatMap((key) => this.heap.read(owners, key, { frame, node }));
  }

  #call(node: CallExpression, frame: Frame): Values {
    const site = { frame, node };
    const callee = node.callee.type === 'ChainExpression' ? node.callee.expression : node.callee;
    const args = this.#arguments(node.arguments, frame);
    if (callee.type !== 'MemberExpression')
      return this.calls.call(this.#evaluate(callee, frame), UNDEFINED, args, site);
    const receivers = this.#evaluate(callee.object, frame);
    return this.#keys(callee.property, callee.computed, frame).flatMap((name) => {
      // `row.map?.()` tells a field that is missing from one that is no function.
      if (node.optional) this.heap.use(this.heap.read(receivers, name, site), WHOLE, site);
      return this.calls.callMethod(receivers, name, args, site);
    });
  }

  #arguments(nodes: readonly (AnyNode | null)[], frame: Frame): Arguments {
    const all = nodes.map((node) => {
      if (node?.type !== 'SpreadElement') return node ? this.#evaluate(node, frame) : UNDEFINED;
      return this.heap.elements(this.#evaluate(node.argument, frame), { frame, node });
    });
    const spread = nodes.findIndex((node) => node?.type === 'SpreadElement');
    return spread < 0 ? { listed: all } : { listed: all.slice(0, spread), rest: all.slice(spread).flat() };
  }

  #array(node: ArrayExpression, frame: Frame): Values {
    const site = { frame, node };
    const array = [madeAt(site, true)];
    const { listed, rest = [] } = this.#arguments(node.elements, frame);
    for (const [index, values] of listed.entries()) this.heap.write(array, String(index), values, site);
    if (rest.length > 0) this.heap.write(array, undefined, rest, site);
    return array;
  }

  #object(node: ObjectExpression, frame: Frame): Values {
    const { heap } = this;
    const object = [madeAt({ frame, node }, false, namesIn(node))];
    for (const property of node.properties) {
      const site = { frame, node: property };
      if (property.type === 'SpreadElement' && property === node.properties[0]) {
        heap.startAsCopy(object[0], this.#evaluate(property.argument, frame), site);
        continue;
      }
      if (property.type === 'SpreadElement') {
        heap.escape(this.#evaluate(property.argument, frame), site, 'is spread, and not first in its object');
        heap.write(object, undefined, OTHER, site);
        continue;
      }
      const values = this.#evaluate(property.value, frame);
      this.#store(object, this.#keys(property.key, property.computed, frame), values, site);
      if (property.kind !== 'init') heap.escape(object, site, 'is put beside a getter or a setter');
    }
    return object;
  }

  #unary(node: UnaryExpression, frame: Frame): Values {
    const { operator, argument } = node;
    if (operator === 'delete') {
      this.#bind(argument.type === 'ChainExpression' ? argument.expression : argument, UNDEFINED, frame);
      return OTHER;
    }
    const values = this.#evaluate(argument, frame);
    if (operator === 'void') return UNDEFINED;
    this.heap.use(values, operator === '!' || operator === 'typeof' ? SURFACE : NUMBER, { frame, node });
    return OTHER;
  }

  #binary(operator: string, node: BinaryExpression | AssignmentExpression, frame: Frame): Values {
    const site = { frame, node };
    const [left, right] = [this.#evaluate(node.left, frame), this.#evaluate(node.right, frame)];
    const use = (need: Need): void => this.heap.use([...left, ...right], need, site);
    if (EQUALITY.has(operator) && (isNullish(left) || isNullish(right))) use(EXISTENCE);
    else if (operator === '===' || operator === '!==') this.heap.compare(left, right, site);
    else use(ARITHMETIC.has(operator) ? NUMBER : because(causeAt(site, `it is an operand of ${operator}`)));
    return OTHER;
  }

  #assignment(node: AssignmentExpression, frame: Frame): Values {
    const operator = node.operator.slice(0, -1);
    const isLogical = ['&&', '||', '??'].includes(operator);
    const kept = isLogical ? this.#evaluate(node.left, frame) : [];
    this.heap.use(kept, SURFACE, { frame, node });
    const values =
      operator === '' || isLogical ? this.#evaluate(node.right, frame) : this.#binary(operator, node, frame);
    this.#bind(node.left, values, frame);
    return [...kept, ...values];
  }
}
