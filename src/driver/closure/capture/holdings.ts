import { types } from 'node:util';
import type { HeldObject, Reference } from '../../../protocol/shipped-graph.js';
import { idOf } from '../object-ids.js';
import type { Usage, Write } from '../text/usage.js';
import type { Capture } from './capture.js';
import { pathOf, type Visit } from './refusal.js';

type Use = Omit<Visit, 'index'>;

const LIMITER_NAME = /limit(er)?$|throttle|semaphore|mutex/i;
const LIMITER_MEMBERS = ['concurrency', 'maxConcurrent', 'pendingCount', 'tokenBucket', 'queued', 'acquire'];
const isCalled = (usage: Usage): boolean => usage.called || [...usage.members.values()].some(({ called }) => called);

/** Whether the write lands in plain data, as opposed to an accumulator or a setter. */
function isPlainWrite(root: unknown, { path, isCall }: Write): boolean {
  let owner = root;
  for (const key of path) {
    if (key === undefined)
      return Object.values(Object(owner)).every(
        (member) => typeof Object(member).add !== 'function' || types.isSet(member),
      );
    owner = Object.getOwnPropertyDescriptor(Object(owner), key)?.value;
  }
  if (isCall) return Array.isArray(owner) || types.isMap(owner) || types.isSet(owner);
  return typeof owner === 'object' && !types.isProxy(owner);
}

/** The objects that the functions of one capture hold in variables, and what may mislead about copies of them. */
export class Holdings {
  readonly #held = new Map<object, { index: number; uses: Use[] }>();
  readonly #capture: Capture;

  constructor(capture: Capture) {
    this.#capture = capture;
  }

  note(use: Use, [index]: Reference): void {
    const held = this.#held.get(use.value as object) ?? { index, uses: [] };
    this.#held.set(use.value as object, held);
    held.uses.push(use);
  }

  /** `isWhole` tells an object from an excerpt of it. */
  list(isWhole: (value: object) => boolean): HeldObject[] {
    return Array.from(this.#held, ([value, { index, uses }]) => {
      if (this.#isLimiter(value, uses)) this.#warnOfLimit(uses[0] as Use);
      return { id: idOf(value), index, isWhole: isWhole(value), lostChange: this.#lostChange(value, index, uses) };
    }).filter(
      ({ index }) =>
        !/^(function|class|export|builtin|library|made|broadcast|accumulator)$/.test(
          this.#capture.nodes[index]?.[0] ?? '',
        ),
    );
  }

  #lostChange(value: object, index: number, uses: readonly Use[]): string | undefined {
    const { site, nodes, opaque } = this.#capture;
    // An arrow's result is of no use to `foreach`, but `map((row) => ++state.id)` means it.
    const isLost = (write: Write): boolean =>
      isPlainWrite(value, write) && (!write.isReturned || write.isCall || site.operator.startsWith('foreach'));
    const isCopy = !opaque.has(value) && nodes[index]?.[0] !== 'made';
    if (!isCopy || !uses.every(({ usage }) => usage.onlyWrites?.every(isLost))) return undefined;
    const [{ from, step }] = uses as [Use];
    return (
      `The function given to ${site.operator} at ${site.location} changes \`${pathOf(from, step)}\`, but each task changes its own copy, and the change is lost. ` +
      'Use an accumulator to count or gather, or return the values and collect them.'
    );
  }

  #isLimiter(value: object, uses: readonly Use[]): boolean {
    const { lessons, opaque, witnesses } = this.#capture;
    const own = uses.filter(({ from, usage }) => isCalled(usage) && witnesses.some(({ fn }) => fn === from?.value));
    const isInstance = typeof value === 'object' && /^class\b/.test(String(Object.getPrototypeOf(value)?.constructor));
    if (own.length === 0 || types.isProxy(value) || !(isInstance || opaque.has(value) || lessons.made.has(value)))
      return false;
    const names = [value.constructor?.name, ...own.map(({ step }) => (typeof step === 'object' ? step.variable : ''))];
    return names.some((name) => LIMITER_NAME.test(name ?? '')) || LIMITER_MEMBERS.some((member) => member in value);
  }

  #warnOfLimit({ from, step }: Use): void {
    const { context, site } = this.#capture;
    context.warn(
      `The function given to ${site.operator} at ${site.location} uses \`${pathOf(from, step)}\`, which looks like a limiter. Tasks that run at once each have their own, so the limit is multiplied by their number. ` +
        'Divide the limit by that number, or use the ratePerSecond option of mapAsync, which holds for the job.',
    );
  }
}
