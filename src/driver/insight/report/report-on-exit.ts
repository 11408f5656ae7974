import { extname, resolve } from 'node:path';
import type { Recorder } from '../recorder.js';
import { writeReport } from './write-report.js';

const unwritten = new Set<() => void>();
let reports = 0;

/**
 * If LAMBDA_RDD_REPORT names a file, gives the function that writes the report there, once. Should the program
 * crash or exit before it is called, the report is written on the way out: that is when it is most wanted.
 */
export function reportOnExit(recorder: Recorder): (() => void) | undefined {
  const requested = process.env.LAMBDA_RDD_REPORT;
  if (!requested) return undefined;
  if (reports++ === 0) {
    process.on('exit', () => {
      for (const write of unwritten) write();
    });
  }
  const extension = extname(requested);
  const stem = requested.slice(0, requested.length - extension.length);
  const path = resolve(reports === 1 ? requested : `${stem}-${reports}${extension}`);
  const write = () => {
    if (!unwritten.delete(write)) return;
    try {
      writeReport(path, recorder);
      process.stderr.write(`lambda-rdd: the report is in ${path}\n`);
    } catch (error) {
      process.stderr.write(`lambda-rdd: ${(error as Error).message}\n`);
      process.exitCode ||= 1;
    }
  };
  unwritten.add(write);
  return write;
}
