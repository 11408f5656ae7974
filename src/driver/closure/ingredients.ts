import { contentHash } from '../../protocol/asset.js';
import { FIRST_VALUE, isReference, type ShippedGraph, subgraph } from '../../protocol/shipped-graph.js';
import { codeOfOrigin } from './origins.js';

export type Ingredient = readonly [name: string, value: string];

/** Each takes a walk through all that it leads to. */
const MAX_CAPTURED_VALUES = 200;
/** What is named by itself, or is no value of the user's. */
const NOT_VALUES = new Set(['function', 'class', 'export', 'loader', 'overlay', 'builtin']);
/** A class has its statics, its prototype's properties and its two parents before its inputs. */
const CLASS_VALUES = 4;

/** The functions, captured values, modules and variables of a graph. `lasting` is its copy that has the same in any run. */
export function ingredientsOf(graph: ShippedGraph, lasting: ShippedGraph): Ingredient[] {
  const code: Ingredient[] = [];
  const values: Ingredient[] = [];
  const noteValue = (name: string, value: unknown): void => {
    if (values.length >= MAX_CAPTURED_VALUES || (isReference(value) && NOT_VALUES.has(graph[value[0]][0]))) return;
    values.push([name, contentHash(JSON.stringify(isReference(value) ? subgraph(lasting, value[0]) : [value]))]);
  };
  for (const node of graph) {
    if (node[0] === 'function' || node[0] === 'class') {
      const { meaning, bound } = codeOfOrigin(node[1].origin);
      const title = `the ${node[0]} ${node[1].name}`.trimEnd();
      code.push([title, meaning]);
      if (node[0] === 'class') noteValue(`a static of ${title}`, node[FIRST_VALUE]);
      const first = FIRST_VALUE + node[1].early + (node[0] === 'class' ? CLASS_VALUES : 0);
      for (const [index, name] of bound.entries()) noteValue(`the captured value ${name}`, node[first + index]);
    } else if (node[0] === 'overlay') {
      for (const [index, key] of node[1].keys.entries())
        noteValue(`the variable ${key}`, node[FIRST_VALUE + 1 + index]);
    } else if (node[0] === 'loader') {
      for (const [specifier, module] of node[1].modules)
        if ('code' in module) code.push([`the module ${specifier}`, contentHash(module.code)]);
    }
  }
  return [...code, ...values];
}
