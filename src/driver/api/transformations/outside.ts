import { UsageError } from '../../../errors.js';
import { COUNT, checkOptions, type Rule, requireFunctions, wholeNumber, wrongArgument } from '../../../validation.js';
import { isRecord } from '../../../values/records.js';
import type { CallSite } from '../../closure/call-site.js';
import { asyncMap, PASSED_ON, piped } from '../../plan/operators/narrow.js';
import type { RddNode } from '../../plan/rdd-node.js';
import { StorageLevel } from '../../plan/storage-level.js';
import { wouldRepeatEffects } from '../../scheduler/effects.js';
import { capture, derive, type Handle } from '../handle.js';
import type { MapAsyncOptions, PipeOptions } from '../operator-types.js';
import { persist } from '../persistence.js';

// The transformations that call out to a service or a command, where a second call would be noticed.

const DEFAULT_CONCURRENCY = 8;
const MAX_DEFAULT_CONCURRENCY = 256;

const MAP_ASYNC_RULES: Record<keyof MapAsyncOptions, Rule> = {
  concurrency: [COUNT[0], (value) => value === null || COUNT[1](value)],
  ratePerSecond: ['a finite number above 0', (value) => Number.isFinite(value) && (value as number) > 0],
  retries: wholeNumber(0, 1000),
};

export function mapAsync(rdd: Handle, site: CallSite, f: unknown, given: unknown): Handle {
  requireFunctions(site.operator, f);
  const options = checkOptions<MapAsyncOptions>(site.operator, given, MAP_ASYNC_RULES);
  const { ratePerSecond, retries = 0 } = options;
  const concurrency =
    options.concurrency ??
    Math.min(Math.max(DEFAULT_CONCURRENCY, Math.ceil(ratePerSecond ?? 0)), MAX_DEFAULT_CONCURRENCY);
  const code = capture(rdd, site, f);
  return derive(rdd, site, asyncMap(code, { concurrency, ratePerSecond, retries }), { code });
}

const isText = (value: unknown): value is string => typeof value === 'string' && !value.includes('\0');
const ENV: Rule = ['an object of strings', (value) => isRecord(value) && Object.values(value).every(isText), 'secret'];

export function pipe(rdd: Handle, site: CallSite, command: unknown, options: unknown): Handle {
  const words = typeof command === 'string' ? wordsOf(command) : command;
  if (!Array.isArray(words) || !words[0] || ![...words].every(isText))
    throw wrongArgument(site.operator, 'a command, as a string or an array of words', command);
  const { env } = checkOptions<PipeOptions>(site.operator, options, { env: ENV });
  return derive(rdd, site, piped([...words], { ...env }));
}

const WORD = /(?:'[^']*'|"(?:[^"\\]|\\.)*"|\\.|[^\s'"\\])+/gs;
const QUOTED = /'([^']*)'|"((?:[^"\\]|\\.)*)"|\\(.)/gs;
const SHELL_OPERATOR = /^(\|\|?|&&?|;|<|\d?>.*)$/;

/** Splits at spaces, and takes quotes and backslashes as a shell does. Nothing is expanded. */
function wordsOf(command: string): string[] {
  if (command.replace(WORD, '').trim() !== '')
    throw new UsageError(
      'The command given to pipe has a quote that is not closed. Close it, or give an array of words.',
    );
  return (command.match(WORD) ?? []).map((word) => {
    if (SHELL_OPERATOR.test(word)) {
      throw new UsageError(
        `pipe runs no shell, so ${word} would only be an argument. Chain one pipe() for each command, or give ['sh', '-c', script].`,
      );
    }
    return word.replace(
      QUOTED,
      (_, single, double, escaped) => single ?? escaped ?? double.replace(/\\(["\\])/g, '$1'),
    );
  });
}

/**
 * For an operator that adds a pass over `measured` before it reads `rdd`. If that would make such calls twice, the
 * first pass leaves its rows on disk for the second.
 */
export function keptBetweenPasses(rdd: Handle, site: CallSite, measured: RddNode = rdd.node): Handle {
  if (!wouldRepeatEffects(measured)) return rdd;
  const kept = derive(rdd, site, PASSED_ON);
  persist(kept, StorageLevel.DISK_ONLY);
  return kept;
}
