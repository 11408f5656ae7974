/** The subject of a change to the language's own objects. */
export const BUILT_INS = 'built-ins';
const PACKAGE = 'package ';

export const packageSubject = (name: string): string => PACKAGE + name;
export const isPackageSubject = (subject: string): boolean => subject.startsWith(PACKAGE);
export const packageOfSubject = (subject: string): string => subject.slice(PACKAGE.length);

/** A variable that a step declared, or a member of it. */
export interface StepValue {
  readonly step: string;
  readonly name: string;
  readonly path: readonly string[];
}

/** The second stands for one of the user's modules, with the exports that are used. */
export type StepInput = StepValue | { readonly members: readonly (readonly [name: string, StepInput])[] };

/** Something that a container does once, before the tasks that need it. */
export interface SetUpStep {
  /** The same for the same code in the same place, with the same inputs. */
  readonly id: string;
  /**
   * - `value`: its closure holds a copy of a variable.
   * - `import`: its closure holds `[code, scope]`, and the code loads a module.
   * - `statement`: likewise, and the code is the user's. It runs under the guard.
   * - `explicit`: its closure holds a function that was given to `setup`.
   * - `in-task`: nothing is done. It marks that the task's own function alters the subjects.
   */
  readonly kind: 'value' | 'import' | 'statement' | 'explicit' | 'in-task';
  readonly closure?: string;
  /** The start of its text, with its file and line. */
  readonly label: string;
  /** What it alters: packages, `BUILT_INS`, or the keys of variables. */
  readonly subjects: readonly string[];
  /** Whether a variable that it declares is used. */
  readonly isRead: boolean;
  readonly inputs: readonly (readonly [name: string, StepInput])[];
  /** It is passed over unless each value is truthy or falsy as given. */
  readonly when: readonly (readonly [StepValue, boolean])[];
}

/** What a step without a name of its own declares. */
export const RESULT = 'value';

export function notRepeated(label: string, reason: string): string {
  return (
    `${label} is not repeated in containers, because ${reason}. Tasks may give other results than the driver. ` +
    'If they need it, wrap it in setup(() => …), which runs it on the driver and in each container.'
  );
}
