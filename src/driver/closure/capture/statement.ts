import type { GraphValue } from '../../../protocol/shipped-graph.js';
import { NOT_IN_SCOPE } from '../../../shipping/scopes.js';
import { originAt } from '../origins.js';
import type { Position } from '../source-position.js';
import { codeBodyOf } from '../text/code-body.js';
import type { FunctionText } from '../text/function-text.js';
import { USED_WHOLE } from '../text/usage.js';
import type { Capture } from './capture.js';
import type { Visit } from './refusal.js';
import { globalValue, isImporter, variableGraphValue } from './variables.js';

/**
 * Writes `[function, scope]` for a statement that a container repeats. The container puts the `inputs` into the scope.
 * `ambient` are the values of names such as `require`.
 */
export function captureStatement(
  capture: Capture,
  text: FunctionText,
  position: Position,
  inputs: ReadonlyMap<string, unknown>,
  ambient: ReadonlyMap<string, unknown>,
): void {
  capture.add(['array', null, [1], [2]]);
  const [index] = capture.add(['array', null]);
  const scope = capture.add(['record', [], null]);
  const visit: Visit = { value: undefined, index, usage: USED_WHOLE, from: undefined, step: undefined };
  const bound: string[] = [];
  const graphValues: GraphValue[] = [];
  for (const [name, usage] of text.variables) {
    const value = ambient.has(name) || isImporter(name) ? ambient.get(name) : globalValue(name, usage);
    if (inputs.has(name) || value === NOT_IN_SCOPE) continue;
    bound.push(name);
    graphValues.push(variableGraphValue(capture, visit, position.file, name, value, usage));
  }
  const code = codeBodyOf(text, bound, text.validStrict, 1);
  const { body, key } = code;
  const shipped = { body, key, textId: text.id, origin: originAt(code, position), name: '', early: 1 };
  capture.nodes[index] = ['function', shipped, scope, ...graphValues];
  capture.drain();
}
