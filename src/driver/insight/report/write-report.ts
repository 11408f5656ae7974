import { createHash } from 'node:crypto';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { OutputError, UsageError } from '../../../errors.js';
import { packageRoot } from '../../../package-root.js';
import type { Recorder } from '../recorder.js';
import type { ReportData } from './report-data.js';
import { snapshot } from './snapshot.js';

/** Synchronous, so that it also works while the process exits. */
export function writeReport(path: string, recorder: Recorder): void {
  if (typeof path !== 'string' || path === '' || /^\w+:\/\//.test(path)) {
    throw new UsageError("A report needs the path of a local file, such as 'report.html'.");
  }
  const html = renderPage(snapshot(recorder));
  try {
    mkdirSync(dirname(path), { recursive: true });
    writeFileSync(path, html);
  } catch (cause) {
    const reason = (cause as Error).message;
    throw new OutputError(`Cannot write the report to ${path} (${reason}). Name a file that you may write.`, { cause });
  }
}

/** Users' text enters only as JSON with no `<`, and the policy lets nothing run or load but our own script. */
function renderPage(data: ReportData): string {
  const asset = (name: string) => readFileSync(join(packageRoot(), 'dist', name), 'utf8');
  const script = asset('report-page.js');
  const scriptHash = createHash('sha256').update(script).digest('base64');
  return `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>lambda-rdd report</title>
<style>${asset('report-page.css')}</style>
</head>
<body>
<noscript>This report needs JavaScript. It loads nothing from the network.</noscript>
<div id="report"></div>
<script id="data" type="application/json">${JSON.stringify(data).replaceAll('<', '\\u003c')}</script>
<script>${script}</script>
</body>
</html>
`;
}
