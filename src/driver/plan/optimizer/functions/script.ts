import { type AnyNode, type Expression, getLineInfo, parse } from 'acorn';
import { analyze } from 'eslint-scope';
import type { ShippedCode } from '../../../../protocol/shipped-graph.js';
import { positionInOrigin } from '../../../closure/origins.js';

/** A declared name. `owner` is the function whose calls each have their own. */
export interface Variable {
  readonly owner: AnyNode;
}

/** A function as tasks compile it, parsed. Reading that, not the user's text, leaves no room for the two to differ. */
export interface Script {
  /** Gives the function. */
  readonly expression: Expression;
  /** The captured variables, in the order of their values. */
  readonly captured: readonly Variable[];
  /** By identifier, where it is declared or used. A global has none. */
  readonly variables: ReadonlyMap<AnyNode, Variable>;
  readonly isStrict: boolean;
}

const OPENING = '(function(){';
const MAX_SCRIPTS = 4096;
const scripts = new Map<string, Script | undefined>();

/** Gives nothing for code in a form that is not known here. */
export function scriptOf(code: ShippedCode): Script | undefined {
  if (!scripts.has(code.key)) {
    if (scripts.size === MAX_SCRIPTS) scripts.clear();
    scripts.set(code.key, code.early === 0 ? parseScript(code.body) : undefined);
  }
  return scripts.get(code.key);
}

function parseScript(body: string): Script | undefined {
  let program: ReturnType<typeof parse>;
  try {
    program = parse(`${OPENING}${body}})`, { ecmaVersion: 'latest', ranges: true });
  } catch {
    return undefined;
  }
  const [outer] = program.body;
  if (outer.type !== 'ExpressionStatement' || outer.expression.type !== 'FunctionExpression') return undefined;
  const last = outer.expression.body.body.at(-1);
  if (last?.type !== 'ReturnStatement' || last.argument?.type !== 'ArrayExpression') return undefined;
  const [setter, expression] = last.argument.elements;
  if (setter?.type !== 'ArrowFunctionExpression' || setter.body.type !== 'BlockStatement') return undefined;
  if (!expression || expression.type === 'SpreadElement') return undefined;

  const variables = variablesOf(program);
  const captured: Variable[] = [];
  for (const statement of setter.body.body) {
    const step = statement.type === 'ExpressionStatement' ? statement.expression : undefined;
    const variable = step?.type === 'AssignmentExpression' && variables.get(step.left);
    if (!variable) return undefined;
    captured.push(variable);
  }
  return { expression, captured, variables, isStrict: body.startsWith('"use strict"') };
}

function variablesOf(program: AnyNode): Map<AnyNode, Variable> {
  const options = { ecmaVersion: 2022, optimistic: true, ignoreEval: true, fallback: 'iteration' } as const;
  const variables = new Map<unknown, Variable>();
  for (const scope of analyze(program as never, options).scopes) {
    for (const { identifiers, references } of scope.variables) {
      // `arguments` is declared nowhere, and so stays unknown.
      if (identifiers.length === 0) continue;
      const variable = { owner: scope.variableScope.block as AnyNode };
      for (const identifier of identifiers) variables.set(identifier, variable);
      for (const { identifier } of references) variables.set(identifier, variable);
    }
  }
  return variables as Map<AnyNode, Variable>;
}

/** The user's `file:line` of a node of the script. */
export function locate(code: ShippedCode, node: AnyNode): string | undefined {
  const { line, column } = getLineInfo(code.body, node.start - OPENING.length);
  const position = positionInOrigin(code.origin, line - 1, column);
  return position && `${position.file}:${position.line + 1}`;
}
