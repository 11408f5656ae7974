import { graphlib, layout } from '@dagrejs/dagre';
import type { RddInfo } from '../driver/insight/events.js';
import { plural } from '../driver/insight/format.js';
import type { JobData, ReportData } from '../driver/insight/report/report-data.js';

export const NODE = { width: 132, height: 80 };

const MARGIN = 16;

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface LineageNode {
  readonly rdd: RddInfo;
  readonly state: 'computed' | 'cached' | 'checkpointed' | 'skipped';
  /** What happened to it in this job, in a word or two. */
  readonly caption: string;
}

export interface LineageLayout {
  readonly width: number;
  readonly height: number;
  readonly nodes: readonly (LineageNode & Point)[];
  readonly edges: readonly {
    readonly points: readonly Point[];
    readonly shuffle: boolean;
    readonly skipped: boolean;
  }[];
}

export function describeNodes(data: ReportData, job: JobData): LineageNode[] {
  const entries = job.lineage.map((entry) => ({ ...entry, rdd: data.rdds[entry.rdd] }));
  // What a computed RDD read without a shuffle was used, even if it only came out of storage.
  const read = new Set([job.rddId]);
  for (const { rdd, computed } of entries) {
    for (const parent of rdd.parents) if (computed > 0 && !parent.shuffle) read.add(parent.id);
  }
  const succeeded = job.endTime !== undefined && !job.error;
  return entries.map(({ rdd, computed, hits }): LineageNode => {
    const used = computed > 0 || hits > 0 || read.has(rdd.id);
    const written = data.checkpoints.find(({ rddId, time }) => rddId === rdd.id && time <= (job.endTime ?? Infinity));
    if (!used && succeeded) return { rdd, state: 'skipped', caption: 'skipped' };
    if (written || (rdd.checkpoint && (succeeded || rdd.checkpoint !== 'marked'))) {
      const resumed = written?.resumed || rdd.checkpoint === 'resumed';
      return { rdd, state: 'checkpointed', caption: resumed ? 'resumed' : 'checkpointed' };
    }
    if (rdd.storageLevel !== 'NONE') {
      return { rdd, state: 'cached', caption: hits > 0 ? plural(hits, 'cache hit') : used ? 'cached' : 'to be cached' };
    }
    return { rdd, state: 'computed', caption: rdd.partitions === undefined ? '' : plural(rdd.partitions, 'partition') };
  });
}

/** What the job used, and the skipped RDDs next to that. In a loop, the rest is all the earlier rounds. */
export function nearTheWork(nodes: readonly LineageNode[]): LineageNode[] {
  const used = nodes.filter(({ state }) => state !== 'skipped');
  const near = new Set(used.flatMap(({ rdd }) => [rdd, ...rdd.parents].map(({ id }) => id)));
  return nodes.filter(({ rdd }) => near.has(rdd.id));
}

export function layOutLineage(nodes: readonly LineageNode[], direction: 'LR' | 'TB'): LineageLayout {
  const graph = new graphlib.Graph();
  graph.setGraph({ rankdir: direction, nodesep: 18, ranksep: 32 });
  for (const { rdd } of nodes) graph.setNode(String(rdd.id), { ...NODE });
  const links = nodes.flatMap(({ rdd }) =>
    rdd.parents
      .filter((parent) => graph.hasNode(String(parent.id)))
      .map(({ id, shuffle }) => ({ from: String(id), to: String(rdd.id), shuffle })),
  );
  for (const { from, to } of links) graph.setEdge(from, to, {});
  layout(graph);
  const skipped = new Set(nodes.filter(({ state }) => state === 'skipped').map(({ rdd }) => String(rdd.id)));
  // The library's own bounds leave out edges that go round the outermost nodes.
  const centres: Point[] = nodes.map(({ rdd }) => graph.node(String(rdd.id)));
  const routes: Point[][] = links.map(({ from, to }) => graph.edge(from, to).points);
  const extent = (axis: 'x' | 'y', size: number) => {
    const reach = centres.flatMap((centre) => [centre[axis] - size / 2, centre[axis] + size / 2]);
    reach.push(...routes.flat().map((point) => point[axis]));
    return [Math.min(...reach) - MARGIN, Math.max(...reach) + MARGIN];
  };
  const [[left, right], [top, bottom]] = [extent('x', NODE.width), extent('y', NODE.height)];
  const place = ({ x, y }: Point) => ({ x: x - left, y: y - top });
  return {
    width: right - left,
    height: bottom - top,
    nodes: nodes.map((node, index) => ({ ...node, ...place(centres[index]) })),
    edges: links.map(({ from, to, shuffle }, index) => ({
      points: routes[index].map(place),
      shuffle,
      skipped: skipped.has(from) || skipped.has(to),
    })),
  };
}
