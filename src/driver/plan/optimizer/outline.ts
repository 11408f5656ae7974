import type { CodeRef, NodeRef, PlanNode } from '../../../protocol/plan.js';
import type { SerializedClosure } from '../../closure/shipper.js';
import { PlanBuilder } from '../plan-builder.js';
import type { PhysicalOperator, Wrap } from '../rdd-node.js';
import { remembered } from './functions/values.js';

/**
 * The plan nodes that an operator adds, apart from any task. The optimizer reads these and not the operators, so it
 * sees what will run, and takes a node that it does not know to need everything.
 */
export class Outline {
  readonly nodes: readonly PlanNode[];
  /** Input `i` has the reference `~i`, which is negative. */
  readonly result: NodeRef;
  readonly #closures: ReadonlyMap<string, SerializedClosure>;

  constructor(
    readonly inputs: number,
    add: (plan: PlanBuilder, inputs: readonly NodeRef[]) => NodeRef,
  ) {
    const plan = new PlanBuilder('', undefined);
    this.result = add(
      plan,
      Array.from({ length: inputs }, (_, index) => ~index),
    );
    this.nodes = plan.nodes;
    this.#closures = plan.closures;
  }

  get closures(): SerializedClosure[] {
    return [...this.#closures.values()];
  }

  closure(ref: CodeRef): SerializedClosure {
    return this.#closures.get(ref.split('/')[0]) as SerializedClosure;
  }
}

const outlines = new WeakMap<object, Map<number, Outline>>();
const knownOf = (owner: object): Map<number, Outline> => remembered(outlines, owner, () => new Map());

export function outlineOf(physical: PhysicalOperator, inputs: number): Outline {
  return remembered(knownOf(physical), inputs, () => new Outline(inputs, (plan, refs) => physical.plan(plan, refs, 0)));
}

export function outlineOfWrap(wrap: Wrap): Outline {
  return remembered(knownOf(wrap), 1, () => new Outline(1, (plan, [input]) => wrap(plan, input, 0)));
}
