import type { NodeRef } from '../../../protocol/plan.js';
import { hashOf, isOnlyCode } from '../../plan/fingerprint.js';
import type { ObjectOwner } from '../../plan/object-owner.js';
import { identityOf } from '../../plan/partitioner.js';
import type { PlanBuilder } from '../../plan/plan-builder.js';
import type { Fingerprints, InputUnit, PhysicalOperator, RddNode } from '../../plan/rdd-node.js';
import { stateOf } from '../rdd-state.js';
import { shuffleOf } from '../shuffle/shuffle.js';
import { digestOf, type Part, type Reuse } from './checkpoint.js';

// Which work a piece stands for. Its key is a hash of its stage's operators and of their input, never of anything
// further up: a shuffle or a checkpoint counts by the rows that it holds.

export const unitsOfPart = (part: Part, owner: ObjectOwner): InputUnit[] =>
  part.map(({ uri, bytes, rows, checksum }) => ({
    identity: () => digestOf([{ bytes, rows, checksum }]),
    plan(plan) {
      plan.owners.add(owner);
      return plan.add({ kind: 'stored', block: { uri, bytes, checksum } });
    },
  }));

/** One unit of input on its way through the operators of a stage. */
export interface UnitWork {
  readonly keys: Fingerprints;
  readonly unit: InputUnit;
  readonly steps: readonly Step[];
  /** The source, unless the unit is a block of a checkpoint. */
  readonly source: Step | undefined;
}

interface Step {
  readonly node: RddNode;
  readonly partition: number;
}

interface Path extends Step {
  readonly consumer: Path | undefined;
}

function keysOf({ salt }: Reuse, nodes: readonly RddNode[], input: unknown): Fingerprints {
  const rest = hashOf(input);
  return {
    strict: hashOf([salt.strict, nodes.map(({ identity }) => identity?.strict), rest]),
    loose: hashOf([salt.loose, nodes.filter((node) => !isOnlyCode(node)).map(({ identity }) => identity?.loose), rest]),
  };
}

/**
 * A partition as units that can be made apart from one another, in the order of their rows. Nothing if an operator on
 * the way needs more than one unit at a time, and the node of a checkpoint that must be written first if there is one.
 */
export function splitIntoUnits(reuse: Reuse, top: RddNode, partition: number): UnitWork[] | RddNode | undefined {
  const found: UnitWork[] = [];
  const entered = new Set<Step>();
  const stack: Path[] = [{ node: top, partition, consumer: undefined }];
  for (let path = stack.pop(); path; path = stack.pop()) {
    const { node, partition, consumer } = path;
    const checkpoint = node === top ? undefined : stateOf(node).checkpoint;
    const part = checkpoint?.parts.get(partition);
    if (checkpoint && !part) return node;
    const units = checkpoint && part ? unitsOfPart(part, checkpoint) : node.physical?.units?.(partition);
    if (!units) {
      if (!node.physical || (node.sees !== 'row' && node.sees !== 'partition')) return undefined;
      const inputs = node.physical.inputs(partition) as readonly Step[];
      for (let index = inputs.length - 1; index >= 0; index--) stack.push({ ...inputs[index], consumer: path });
      continue;
    }
    const steps: Step[] = [];
    for (let step = consumer; step; step = step.consumer) steps.push(step);
    for (const step of steps.filter(({ node }) => node.sees === 'partition')) {
      if (units.length !== 1 || entered.has(step)) return undefined;
      entered.add(step);
    }
    const nodes = steps.map(({ node }) => node);
    for (const unit of units)
      found.push({ keys: keysOf(reuse, nodes, unit.identity()), unit, steps, source: part ? undefined : path });
  }
  return found;
}

/** Each unit gets its own copy of what the functions capture, so that its rows do not depend on which ran before it. */
export function planUnit({ unit, steps }: UnitWork, plan: PlanBuilder): NodeRef {
  const through = (input: NodeRef, { node, partition }: Step): NodeRef =>
    (node.physical as PhysicalOperator).plan(plan, [input], partition);
  return plan.apart(() => steps.reduce(through, unit.plan(plan)));
}

/** The keys of a whole partition. Nothing while a shuffle or a checkpoint that it reads has yet to be written. */
export function keysOfPartition(reuse: Reuse, top: RddNode, partition: number): Fingerprints | undefined {
  const nodes: RddNode[] = [];
  const input: unknown[] = [partition];
  const seen = new Set<string>();
  const stack: Step[] = [{ node: top, partition }];
  for (let step = stack.pop(); step; step = stack.pop()) {
    const { node, partition } = step;
    const { physical } = node;
    const checkpoint = node === top ? undefined : stateOf(node).checkpoint;
    if (checkpoint) {
      const part = checkpoint.parts.get(partition);
      if (!part) return undefined;
      input.push(digestOf(part));
    } else if (!physical) return undefined;
    else if (physical.units) input.push(physical.units(partition).map((unit) => unit.identity()));
    else {
      nodes.push(node);
      if (node.sees !== 'row')
        input.push(partition, node.partitions, identityOf(node.partitioner), physical.identity?.(partition));
      for (const each of physical.inputs(partition)) {
        if ('shuffle' in each) {
          const digest = shuffleOf(each.shuffle).digest();
          if (digest === undefined) return undefined;
          input.push(digest);
        } else if (seen.has(`${each.node.id}:${each.partition}`))
          input.push([nodes.indexOf(each.node), each.partition]);
        else {
          seen.add(`${each.node.id}:${each.partition}`);
          stack.push(each);
        }
      }
    }
  }
  return keysOf(reuse, nodes, input);
}
