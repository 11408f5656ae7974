import { isDeepStrictEqual } from 'node:util';
import type { FileProbe, FileSlice, Scanned } from '../../../protocol/files.js';
import type { Manifest } from '../../../storage/checkpoint/manifest.js';
import { identityOfSplit } from '../../files/input-units.js';
import { hashOf } from '../../plan/fingerprint.js';
import type { Planning } from '../../plan/rdd-node.js';

const MAX_ANSWER_LENGTH = 256;

type Scan = Extract<FileProbe, { slices: unknown }>;

const keyOf = ({ kind, format }: Scan, slice: FileSlice): string =>
  hashOf([kind, identityOfSplit({ format, slices: [slice] })]);

function isKeepable(found: unknown): boolean {
  try {
    const text = JSON.stringify([found]);
    return found === undefined || (text.length <= MAX_ANSWER_LENGTH && isDeepStrictEqual(JSON.parse(text), [found]));
  } catch {
    // It holds a BigInt.
    return false;
  }
}

/**
 * Planning may have tasks read through the input, as for the quotes of a large CSV file. Their answers are kept with a
 * checkpoint, so that a later run reads only new files for that too.
 */
export class Scans {
  /** By key: the answer, or no element for none. */
  readonly used: Record<string, readonly unknown[]> = {};
  readonly #earlier: Manifest['scans'];

  constructor(earlier: Manifest | undefined) {
    this.#earlier = earlier?.scans;
  }

  serving(planning: Planning): Planning {
    const runProbes = async (probes: readonly FileProbe[]): Promise<unknown[]> => {
      const scans = probes as readonly Scan[];
      const isNew = (scan: Scan, slice: FileSlice): boolean => !this.#earlier?.[keyOf(scan, slice)];
      const asked = scans.map((scan) => ({ ...scan, slices: scan.slices.filter((slice) => isNew(scan, slice)) }));
      const answers = (await planning.files.runProbes(asked.filter(({ slices }) => slices.length > 0))).flat();
      let next = 0;
      return scans.map((scan) =>
        scan.slices.map((slice) => {
          const key = keyOf(scan, slice);
          const answer = isNew(scan, slice) ? (answers[next++] as Scanned) : { found: this.#earlier?.[key][0] };
          if (!('fault' in answer) && isKeepable(answer.found))
            this.used[key] = answer.found === undefined ? [] : [answer.found];
          return answer;
        }),
      );
    };
    return { ...planning, files: { ...planning.files, runProbes } };
  }
}
