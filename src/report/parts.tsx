import type { ComponentChildren } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { baseName, formatCount } from '../driver/insight/format.js';

const FIRST_ROWS = 12;
const STAGE_COLOURS = 6;

export function Section(props: { id: string; title: string; note?: ComponentChildren; children: ComponentChildren }) {
  return (
    <section id={props.id}>
      <header>
        <h2>{props.title}</h2>
        {props.note && <div class="note">{props.note}</div>}
      </header>
      {props.children}
    </section>
  );
}

export function Location({ at }: { at: string }) {
  return (
    <code class="location" title={at}>
      {baseName(at)}
    </code>
  );
}

export function stageColour(stageId: number): string {
  return `--stage-${stageId % STAGE_COLOURS}`;
}

export function Swatch({ colour }: { colour: string }) {
  return <i class="swatch" style={{ background: `var(${colour})` }} />;
}

export function Meter({ share, colour = '--accent' }: { share: number; colour?: string }) {
  return (
    <span class="meter">
      <i style={{ width: `${Math.min(100, 100 * share || 0)}%`, background: `var(${colour})` }} />
    </span>
  );
}

/** The first of a long list, and a button for the rest. */
export function useShortList<T>(all: readonly T[], first = FIRST_ROWS): [readonly T[], ComponentChildren] {
  const [open, setOpen] = useState(false);
  if (open || all.length <= first) return [all, null];
  const button = (
    <button type="button" class="more" onClick={() => setOpen(true)}>
      Show all {formatCount(all.length)}
    </button>
  );
  return [all.slice(0, first), button];
}

export interface Column<Row> {
  readonly title: string;
  readonly cell: (row: Row) => ComponentChildren;
  /** Text is set to the left, figures to the right. */
  readonly text?: boolean;
}

export function Table<Row>({ columns, rows, total }: { columns: Column<Row>[]; rows: readonly Row[]; total?: Row }) {
  const [shown, more] = useShortList(rows);
  const align = (column: Column<Row>) => (column.text ? 'text' : undefined);
  const line = (row: Row) => (
    <tr>
      {columns.map((column) => (
        <td class={align(column)}>{column.cell(row)}</td>
      ))}
    </tr>
  );
  return (
    <>
      <div class="scroller">
        <table>
          <thead>
            <tr>
              {columns.map((column) => (
                <th class={align(column)}>{column.title}</th>
              ))}
            </tr>
          </thead>
          <tbody>{shown.map(line)}</tbody>
          {total && <tfoot>{line(total)}</tfoot>}
        </table>
      </div>
      {more}
    </>
  );
}

/** A dash for nothing, so that the figures that matter stand out. */
export function orDash(value: number, format: (value: number) => string = formatCount): ComponentChildren {
  return value > 0 ? format(value) : <span class="faint">–</span>;
}

/** The width of the element that is given the ref. */
export function useWidth() {
  const ref = useRef<HTMLDivElement>(null);
  const [width, setWidth] = useState(0);
  useLayoutEffect(() => {
    const measure = () => setWidth(ref.current?.clientWidth ?? 0);
    measure();
    addEventListener('resize', measure);
    return () => removeEventListener('resize', measure);
  }, []);
  return [ref, width] as const;
}
