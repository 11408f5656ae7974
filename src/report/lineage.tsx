import { useLayoutEffect, useMemo, useState } from 'preact/hooks';
import { baseName, formatCount } from '../driver/insight/format.js';
import type { JobData, ReportData } from '../driver/insight/report/report-data.js';
import { describeNodes, type LineageLayout, layOutLineage, NODE, nearTheWork, type Point } from './lineage-layout.js';
import { Location, useWidth } from './parts.js';

/** Smaller than this is hard to read, so a wider graph scrolls. */
const SMALLEST_SCALE = 0.8;
const NARROW = 560;
/** A lineage of this many RDDs is shown whole. */
const SHORT = 8;

/** A node has room for about this many letters of a name. */
const LETTERS = 14;

/** A path's end tells one input from another. The whole of it is in the tooltip. */
const endOfPath = (path: string) => (path.length > LETTERS ? `…${path.slice(1 - LETTERS)}` : path);

/** Rounds each bend, by curving from the middle of one leg to the middle of the next. */
function curve(points: readonly Point[]): string {
  const bends = points.slice(1, -1).map((bend, index) => {
    const next = points[index + 2];
    const end = index + 3 === points.length ? next : { x: (bend.x + next.x) / 2, y: (bend.y + next.y) / 2 };
    return `Q${bend.x},${bend.y} ${end.x},${end.y}`;
  });
  return `M${points[0].x},${points[0].y} ${bends.join(' ')}`;
}

function Graph({ layout, room }: { layout: LineageLayout; room: number }) {
  const { width, height, nodes, edges } = layout;
  const zoom = Math.max(SMALLEST_SCALE, Math.min(1, (room - 1) / width));
  return (
    <div class="graph" style={{ width: `${width}px`, height: `${height}px`, zoom }}>
      <svg width={width} height={height} aria-hidden="true">
        {['narrow', 'shuffle'].map((kind) => (
          <marker
            id={kind}
            viewBox="0 0 8 8"
            refX="7"
            refY="4"
            markerWidth="8"
            markerUnits="userSpaceOnUse"
            markerHeight="8"
            orient="auto"
          >
            <path d="M0,0 8,4 0,8z" />
          </marker>
        ))}
        {edges.map(({ points, shuffle, skipped }) => {
          const kind = shuffle ? 'shuffle' : 'narrow';
          return (
            <path class={`edge ${kind} ${skipped ? 'skipped' : ''}`} d={curve(points)} marker-end={`url(#${kind})`} />
          );
        })}
      </svg>
      {nodes.map(({ rdd, state, caption, x, y }) => (
        <div
          class={`node ${state}`}
          title={[rdd.name, `${rdd.type}[${rdd.id}]`, `${rdd.operator} at ${rdd.location}`, rdd.storageLevel]
            .join('\n')
            .trim()}
          style={{
            left: `${x - NODE.width / 2}px`,
            top: `${y - NODE.height / 2}px`,
            width: `${NODE.width}px`,
            height: `${NODE.height}px`,
          }}
        >
          <strong>{rdd.operator}</strong>
          {rdd.name !== undefined && <em>{rdd.type === 'FileRDD' ? endOfPath(rdd.name) : rdd.name}</em>}
          <code>
            <span>{baseName(rdd.location).replace(/:\d+$/, '')}</span>
            {/:\d+$/.exec(rdd.location)?.[0]}
          </code>
          <small>{caption}</small>
        </div>
      ))}
    </div>
  );
}

export function Lineage({ data, job }: { data: ReportData; job: JobData }) {
  const [frame, room] = useWidth();
  const direction = room < NARROW ? 'TB' : 'LR';
  const [whole, setWhole] = useState(job.lineage.length <= SHORT);
  const all = useMemo(() => describeNodes(data, job), [data, job]);
  const shown = useMemo(() => (whole ? all : nearTheWork(all)), [all, whole]);
  const drawable = room > 0 && shown.length > 0;
  const layout = useMemo(() => drawable && layOutLineage(shown, direction), [shown, direction, drawable]);
  // The action's own RDD comes last, and matters most.
  useLayoutEffect(() => {
    const last = layout ? layout.nodes.at(-1) : undefined;
    if (last && frame.current) frame.current.scrollTo(last.x - room / 2, last.y - frame.current.clientHeight / 2);
  }, [layout]);
  return (
    <div class="lineage">
      <div class="legend">
        <span class="subject">
          Lineage of {job.action} <Location at={job.location} />
          {job.lineageLength > job.lineage.length &&
            `, the last ${job.lineage.length} of ${formatCount(job.lineageLength)} RDDs`}{' '}
          {shown.length < all.length && (
            <button type="button" onClick={() => setWhole(true)}>
              Show {all.length - shown.length} more skipped
            </button>
          )}
        </span>
        {['cached', 'checkpointed', 'skipped', 'shuffle'].map((mark) => (
          <span>
            <i class={`key ${mark}`} />
            {mark}
          </span>
        ))}
      </div>
      <div class="scroller" ref={frame}>
        {layout && <Graph layout={layout} room={room} />}
        {job.lineage.length === 0 && <p class="empty">This lineage was too deep to record for every job.</p>}
      </div>
    </div>
  );
}
