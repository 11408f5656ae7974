import { contentHash } from '../../../protocol/asset.js';
import { earlyName, SET_STATIC_PRIVATES } from './class-text.js';
import type { FunctionText } from './function-text.js';
import { applyEdits } from './syntax.js';

/** A function's text, made to stand alone. It holds the user's code and the names in it, and never a value. */
export class CodeBody {
  readonly body: string;
  readonly key: string;
  readonly #strict: boolean;

  /** `bound` are the variables that travel with it. The others are the container's globals, or the properties of
   * `scopes` objects that follow its other early inputs. Functions share a variable through such an object. */
  constructor(
    readonly text: FunctionText,
    readonly bound: readonly string[],
    strict: boolean,
    scopes: number,
  ) {
    this.#strict = strict;
    const early = text.classParts?.early.length ?? Number(text.usesSuper);
    const declared = Array.from({ length: early }, (_, index) => `${earlyName(index)}=_$early[${index}]`);
    const assignments = bound.map((name, index) => `${name}=_$values[${index}]`);
    declared.push(...bound);
    if (text.classParts?.staticPrivates.length) {
      declared.push(SET_STATIC_PRIVATES);
      assignments.push(`${SET_STATIC_PRIVATES}(_$values.slice(${bound.length}))`);
    }
    const home = text.usesSuper ? `__proto__:${earlyName(0)},` : '';
    const [open, close] = text.form === 'method' ? [`{${home}`, '}.method'] : ['', ''];
    // `var`, which is read without a check for the dead zone. The text starts the second line.
    const head = `${strict ? '"use strict";' : ''}${declared.length > 0 ? `var ${declared.join()};` : ''}`;
    // The setter comes first, or V8 would name an anonymous function after the next assignment.
    const setter = `(_$values)=>{${assignments.join(';')}}`;
    const body = `${head}return[${setter},${open}\n${applyEdits(text.text, text.edits)}\n${close}]`;
    const within = Array.from({ length: scopes }, (_, index) => `with(_$early[${early + index}])`).join('');
    this.body = scopes === 0 ? body : `${within}return function(){${body}}()`;
    this.key = contentHash(this.body).slice(0, 16);
  }

  /** For fingerprints. The names of globals count, as nothing else stands for them. */
  get meaning(): string {
    const names = Array.from(this.text.variables.keys(), (name) => (this.bound.includes(name) ? '' : name));
    return `${this.text.meaning} ${this.#strict} ${names.join()}`;
  }
}

const bodies = new Map<string, CodeBody>();

export function codeBodyOf(text: FunctionText, bound: readonly string[], strict: boolean, scopes = 0): CodeBody {
  const key = `${text.id} ${strict} ${scopes} ${bound.join()}`;
  const body = bodies.get(key) ?? new CodeBody(text, bound, strict, scopes);
  bodies.set(key, body);
  return body;
}
