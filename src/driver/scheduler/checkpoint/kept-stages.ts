import type { InputLayout } from '../../files/input-units.js';
import { type LogicalOperator, lineageOf, type PhysicalOperator, RddNode, type Wrap } from '../../plan/rdd-node.js';
import { stateOf } from '../rdd-state.js';
import type { Checkpoint } from './checkpoint.js';

// What an incremental checkpoint asks of the lineage above it.

/** Its lineage, from itself upwards, as far as other checkpoints. */
function stagesOf(root: RddNode): RddNode[] {
  const isOurs = (node: RddNode): boolean => node === root || !stateOf(node).checkpoint;
  return lineageOf(root, (node) => node.parents.filter(isOurs)).reverse();
}

/** Where two readers of a source disagree, the later of these wins. */
const LAYOUTS: readonly InputLayout[] = ['packed units', 'single units', 'even'];

/** Tells each source how it may cut its files without any operator of its stage being able to tell. */
export function chooseLayouts(root: RddNode): void {
  const ask = (node: RddNode, layout: InputLayout): void => {
    if (!node.layout || LAYOUTS.indexOf(layout) > LAYOUTS.indexOf(node.layout)) node.layout = layout;
  };
  ask(root, 'packed units');
  for (const node of stagesOf(root)) {
    const { wide } = node.logical;
    const { sees } = node;
    for (const parent of node.parents) {
      ask(parent, wide ? 'packed units' : (node.layout as InputLayout));
      if (sees === 'partition') ask(parent, 'single units');
      else if (!wide && !sees) ask(parent, 'even');
    }
  }
}

/** Has the rows kept wherever they go into a shuffle, or into an operator that cannot take a unit at a time. */
export function keepStages(root: RddNode): void {
  for (const node of stagesOf(root)) {
    const { wide, mergeTotals } = node.logical;
    const { sees } = node;
    if (mergeTotals) stateOf(node).combinesFor = root;
    else if (sees !== 'row' && sees !== 'partition') {
      for (const parent of node.parents) {
        const isWorthKeeping = wide || (parent.parents.length > 0 && parent.sees !== undefined);
        if (isWorthKeeping && !stateOf(parent).checkpoint) stateOf(parent).keptFor = root;
      }
    }
  }
}

/** The checkpoint of `owner`, while it is collecting pieces. */
export function collectorOf(owner: RddNode | undefined): Checkpoint | undefined {
  const checkpoint = owner && stateOf(owner).checkpoint;
  return checkpoint?.reuse && checkpoint.state.status !== 'saved' ? checkpoint : undefined;
}

/** The map side of a combining shuffle as a node of its own, so that it is the totals that are kept. */
export function mapSideOf(reader: RddNode, mapSide: Wrap): RddNode | undefined {
  const owner = stateOf(reader).combinesFor;
  if (!collectorOf(owner)) return undefined;
  const [parent] = reader.parents;
  const physical: PhysicalOperator = {
    partitions: parent.partitions,
    inputs: (partition) => [{ node: parent, partition }],
    plan: (plan, [input], partition) => mapSide(plan, input, partition),
  };
  const logical: LogicalOperator = { ...reader.logical, sees: 'row', hidden: true, physical: () => physical };
  const node = Object.assign(new RddNode(parent.id, reader.site, logical, [parent]), {
    physical,
    partitioning: physical,
    identity: reader.identity,
  });
  stateOf(node).keptFor = owner;
  return node;
}
