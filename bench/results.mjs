// Turns measurements into the table of docs/performance.md and the chart of the README.
import { readFileSync, writeFileSync } from 'node:fs';
import { availableParallelism, cpus, totalmem } from 'node:os';
import { output, SPARK_VERSION } from './engines.mjs';

const docs = `${import.meta.dirname}/../docs`;

export function ratiosOf(results) {
  return results.flatMap((ours) => {
    const spark = results.find(({ workload, engine }) => workload === ours.workload && engine === 'spark');
    if (ours.engine !== 'lambda-rdd' || !spark) return [];
    return { workload: ours.workload, ours, spark, warm: spark.warm / ours.warm, cold: spark.cold / ours.cold };
  });
}

export const times = (ratio) => `${ratio.toFixed(ratio < 3 ? 2 : 1)}×`;
export const seconds = (value) => value.toFixed(value < 0.1 ? 3 : 2);

export function tableOf(ratios) {
  const rows = ratios.map(({ workload, ours, spark, warm, cold }) => [
    `\`${workload}\``,
    `${seconds(ours.warm)} / ${seconds(spark.warm)}`,
    `**${times(warm)}**`,
    `${seconds(ours.cold)} / ${seconds(spark.cold)}`,
    `**${times(cold)}**`,
    spark.peakMb ? `${ours.peakMb} / ${spark.peakMb}` : '',
    spark.peakMb ? `${Math.round((100 * ours.peakMb) / spark.peakMb)}%` : '',
  ]);
  const header = [
    'Workload',
    'Warm s, ours / Spark',
    'Faster',
    'Cold s, ours / Spark',
    'Faster',
    'Peak MB, ours / Spark',
    'Share',
  ];
  return `${markdownTable(header, rows)}\n\n${machine()}, Spark ${SPARK_VERSION}.`;
}

export const machine = () =>
  `On ${availableParallelism()} cores of ${cpus()[0].model.trim()}, ${Math.round(totalmem() / 2 ** 30)} GB; Node ${process.versions.node}`;

export function markdownTable(header, rows) {
  return [header, header.map((_, i) => (i === 0 ? '---' : '--:')), ...rows]
    .map((cells) => `| ${cells.join(' | ')} |`)
    .join('\n');
}

/** Bars on a logarithmic scale that starts at Spark's speed. */
function chartOf(ratios) {
  const [left, top, rowHeight, perDoubling] = [130, 62, 30, 100];
  const x = (ratio) => left + Math.log2(ratio) * perDoubling;
  const bottom = top + ratios.length * rowHeight;
  const ticks = [1, 2, 4, 8, 16, 32].map(
    (tick) =>
      `<path d="M${x(tick)} ${top - 6}V${bottom}"/><text x="${x(tick)}" y="${bottom + 16}" text-anchor="middle">${tick === 1 ? 'Spark' : `${tick}×`}</text>`,
  );
  const bar = (ratio, kind, y) => {
    const end = x(Math.min(Math.max(ratio, 0.8), 45));
    const rect = `<rect class="${kind}" x="${Math.min(left, end)}" y="${y}" width="${Math.abs(end - left).toFixed(1)}" height="11"/>`;
    return `${rect}<text class="value" x="${(Math.max(left, end) + 5).toFixed(1)}" y="${y + 10}">${times(ratio)}</text>`;
  };
  const rows = ratios.map(({ workload, warm, cold }, i) => {
    const y = top + i * rowHeight;
    return `<text x="${left - 40}" y="${y + 16}" text-anchor="end">${workload}</text>${bar(warm, 'warm', y)}${bar(cold, 'cold', y + 12)}`;
  });
  return `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 740 ${bottom + 28}" font-family="system-ui, sans-serif" font-size="13" role="img">
<title>How many times faster than Spark, by workload</title>
<style>text{fill:#24292f}path{stroke:#d8dee4}.page{fill:#fff}.warm{fill:#0b62d6}.cold{fill:#8cb8f0}.value{font-size:11px}
@media (prefers-color-scheme:dark){text{fill:#e6edf3}path{stroke:#30363d}.page{fill:#0d1117}.warm{fill:#58a6ff}.cold{fill:#2a5d9c}}</style>
<rect class="page" width="100%" height="100%"/>
<text x="${left}" y="20" font-size="15" font-weight="600">Times faster than Scala Spark ${SPARK_VERSION} on the same ${availableParallelism()} cores</text>
<rect class="warm" x="${left}" y="32" width="11" height="11"/><text x="${left + 16}" y="42">warm: the best run</text>
<rect class="cold" x="${left + 170}" y="32" width="11" height="11"/><text x="${left + 186}" y="42">cold: the whole process</text>
${[...ticks, ...rows].join('\n')}
</svg>
`;
}

/** Replaces what stands between two marks of that name in docs/performance.md. */
export function publishFigures(mark, figures) {
  const page = readFileSync(`${docs}/performance.md`, 'utf8');
  writeFileSync(
    `${docs}/performance.md`,
    page.replace(new RegExp(`(?<=<!-- ${mark} -->\n).*(?=<!-- /${mark} -->)`, 's'), `${figures}\n`),
  );
  output(
    `${docs}/../node_modules/.bin/biome`,
    'format',
    '--write',
    `--config-path=${docs}/..`,
    `${docs}/performance.md`,
  );
}

export function publish(ratios) {
  publishFigures('figures', tableOf(ratios));
  writeFileSync(`${docs}/speed.svg`, chartOf(ratios));
}
