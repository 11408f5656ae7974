import { tmpdir } from 'node:os';
import { surveySplit } from '../../../formats/read-split.js';
import { unstaged } from '../../../formats/stored-file.js';
import type { InputSplit, Skipped } from '../../../protocol/files.js';
import { partOf } from '../../../protocol/need.js';
import type { Scan } from '../../../protocol/plan.js';
import type { CallSite } from '../../closure/call-site.js';
import { describeNeed, describeSkipped } from '../../plan/optimizer/describe.js';
import type { Demand } from '../../plan/optimizer/flow.js';
import { functionsInterfere } from '../../plan/optimizer/interference.js';
import { demandToMake, lineageDemands } from '../../plan/optimizer/lineage-demands.js';
import { because } from '../../plan/optimizer/needs.js';
import { scanOf } from '../../plan/optimizer/rewrite.js';
import { needOfShuffle, sideToSieve } from '../../plan/optimizer/shuffles.js';
import type { RddNode, ShuffleDependency } from '../../plan/rdd-node.js';
import { storageOf } from '../../scheduler/demands.js';
import { titleOf } from '../../scheduler/describe-lineage.js';
import { liveParentsOf } from '../../scheduler/rdd-state.js';
import type { Services } from '../../scheduler/services.js';
import type { Handle } from '../handle.js';

/** What the optimizer would leave out of a job that collects the RDD, were none of it computed yet. */
export function explain(rdd: Handle, site: CallSite): Promise<string> {
  const { engine, node } = rdd;
  return engine.run(rdd, { site, inspects: true, body: () => explanation(node, engine.services) });
}

async function explanation(root: RddNode, services: Services): Promise<string> {
  if (!services.settings.optimize) return 'The optimizer is off, so every field of every row is read.';
  if (functionsInterfere(root))
    return 'One function may change a captured object that another reads, so nothing is left out.';
  const need = because({ what: 'the rows are the result', isPlaced: true });
  const { ofRdds, ofShuffles } = lineageDemands(root, { need, isExact: false }, storageOf, liveParentsOf);
  const paragraphs: string[] = [];
  for (const [node, asked] of [...ofRdds].sort(([a], [b]) => a.id - b.id)) {
    const storage = storageOf(node);
    const lines = [
      ...(await linesOfSource(node, demandToMake(node, storage, asked), services)),
      ...linesOfShuffles(node, ofShuffles),
      ...(storage
        ? [`keeps whole rows in its ${storage}, and builds from them ${describeNeed(asked.need, false)}`]
        : []),
    ];
    if (lines.length > 0) paragraphs.push([titleOf(node), ...lines].join('\n  '));
  }
  return (
    paragraphs.join('\n') || 'Nothing here reads records from files, a shuffle or a cache, so nothing is left out.'
  );
}

async function linesOfSource({ physical }: RddNode, demand: Demand, services: Services): Promise<string[]> {
  const splits = physical?.source?.readsRecords ? (physical.source.splits ?? []) : [];
  if (splits.length === 0) return [];
  const scan = scanOf(splits[0], demand);
  const skipped = scan.condition && describeSkipped(scan.condition, await countSkipped(splits, scan, services));
  const need = splits[0].withPath ? partOf(demand.need, '1') : demand.need;
  return [`reads ${describeNeed(need, true)}`, ...(skipped ? [`skips ${skipped}`] : [])];
}

function countSkipped(splits: readonly InputSplit[], scan: Scan, { backend }: Services): Promise<Skipped> {
  const files = new Set(splits.flatMap(({ slices }) => slices.map(({ file }) => file)));
  const slices = [...files].map((file) => ({ file: unstaged(file), start: 0, end: file.size }));
  const { store, memoryMb } = backend;
  return surveySplit({ ...splits[0], slices }, { store, memoryMb, tempDir: tmpdir(), warn() {} }, scan);
}

function linesOfShuffles(node: RddNode, demands: ReadonlyMap<ShuffleDependency, Demand>): string[] {
  const shuffles = node.physical?.shuffles ?? [];
  return shuffles.flatMap((shuffle, side) => {
    const demand = shuffle && demands.get(shuffle);
    if (!demand) return [];
    const held = `shuffles, of each value${shuffles.length > 1 ? ` of RDD ${shuffle.parent.id}` : ''}, `;
    const isSieved = !demand.isExact && sideToSieve(node) === side;
    return [
      held + describeNeed(partOf(needOfShuffle(node, shuffle, demand), '1'), false),
      ...(isSieved ? [`first drops the rows of RDD ${shuffle.parent.id} that cannot match`] : []),
    ];
  });
}
