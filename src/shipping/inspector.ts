import type { Runtime, Session } from 'node:inspector';
import { runInThisContext } from 'node:vm';
import { UsageError } from '../errors.js';
import { requireHere } from '../require-here.js';

// An in-process session: it opens no port, and answers before `post` returns.

const GROUP = 'lambda-rdd';
const MAX_HELD = 64;
const RELEASE_AFTER_MS = 20;
const BOX = Symbol.for('lambda-rdd.inspector');
/** How code that the inspector evaluates reaches the box, inside `withBoxInReach`. */
export const BOX_EXPRESSION = "globalThis[Symbol.for('lambda-rdd.inspector')]";

/** Values pass between us and the inspector through this. */
export const box: { value?: unknown } = {};

let connected: Session | undefined;
let boxId: string | undefined;
let held = 0;
let releasing: NodeJS.Timeout | undefined;

export function requireNode(): void {
  const runtime = process.versions.bun ? 'Bun' : process.versions.deno && 'Deno';
  if (!runtime) return;
  throw new UsageError(
    `lambda-rdd reads closures through Node's inspector, so run this program with node rather than ${runtime}.`,
  );
}

export function session(): Session {
  if (!connected) {
    requireNode();
    connected = new (requireHere('node:inspector').Session)() as Session;
    connected.connect();
  }
  return connected;
}

export function post<T = void>(method: string, parameters?: object): T {
  let failure: Error | null = null;
  let answer: unknown;
  session().post(method, parameters, (error, result) => {
    failure = error;
    answer = result;
  });
  if (failure) throw failure;
  return answer as T;
}

export function withBoxInReach<T>(run: () => T): T {
  // Under Jest, `globalThis` is a sandbox's own, and code is evaluated on either side.
  const globals = [runInThisContext('globalThis'), globalThis];
  for (const each of globals) each[BOX] = box;
  try {
    return run();
  } finally {
    for (const each of globals) delete each[BOX];
  }
}

type Evaluated = { result: Runtime.RemoteObject };

function callOnBox(functionDeclaration: string, argument?: Runtime.CallArgument): Runtime.RemoteObject {
  boxId ??= withBoxInReach(() => post<Evaluated>('Runtime.evaluate', { expression: BOX_EXPRESSION }).result.objectId);
  const call = { objectId: boxId, functionDeclaration, arguments: argument && [argument], objectGroup: GROUP };
  return post<Evaluated>('Runtime.callFunctionOn', call).result;
}

export function takeFromBox(): unknown {
  const { value } = box;
  box.value = undefined;
  return value;
}

/** The inspector's id for an object. It lasts until `releaseInspected`. */
export function objectIdOf(value: object): string {
  box.value = value;
  held++;
  const { objectId } = callOnBox('function(){return this.value}');
  takeFromBox();
  return objectId as string;
}

function localValueOf({ objectId, value, unserializableValue }: Runtime.RemoteObject): unknown {
  callOnBox('function(value){this.value=value}', { objectId, value, unserializableValue });
  return takeFromBox();
}

function release(): void {
  post('Runtime.releaseObjectGroup', { objectGroup: GROUP });
  held = 0;
}

/** The inspector keeps alive all that it has given an id to. Each call to it costs, so they are let go in batches. */
export function releaseInspected(): void {
  if (held >= MAX_HELD) release();
  if (held === 0 || releasing) return;
  releasing = setTimeout(() => {
    releasing = undefined;
    release();
  }, RELEASE_AFTER_MS).unref();
}

/** Lines and columns count from 0. */
export interface ScriptPosition {
  readonly scriptId: string;
  readonly lineNumber: number;
  readonly columnNumber: number;
}

type HiddenProperty = { name: string; value?: Runtime.RemoteObject };

/** What JavaScript cannot see of an object: `[[Scopes]]`, `[[BoundThis]]`, `#private` and the like. */
export class Internals {
  readonly #properties: HiddenProperty[];

  /** Of an object, or of what the inspector knows by this id. */
  constructor(value: object | string) {
    const { internalProperties = [], privateProperties = [] } = post<Record<string, HiddenProperty[] | undefined>>(
      'Runtime.getProperties',
      { objectId: typeof value === 'string' ? value : objectIdOf(value), ownProperties: true },
    );
    this.#properties = [...internalProperties, ...privateProperties];
  }

  has(name: string): boolean {
    return this.#find(name) !== undefined;
  }

  read(name: string): unknown {
    const remote = this.#find(name);
    return remote && localValueOf(remote);
  }

  /** Where a function's parameters, or a class, start, or where a generator waits. Native functions have none. */
  get position(): ScriptPosition | undefined {
    return (this.#find('[[FunctionLocation]]') ?? this.#find('[[GeneratorLocation]]'))?.value;
  }

  #find(name: string): Runtime.RemoteObject | undefined {
    return this.#properties.find((property) => property.name === name)?.value;
  }
}
