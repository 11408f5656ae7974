import type { WrittenPart } from '../../protocol/files.js';
import { type CallSite, callSite } from '../closure/call-site.js';
import { beginSave } from '../files/save.js';
import type { CsvSaveOptions, ParquetSaveOptions, SaveOptions } from '../files/save-options.js';
import type { JobAttempt } from '../scheduler/job-attempt.js';
import { fileEnvironment } from '../scheduler/prepare-lineage.js';
import { resultTasks } from '../scheduler/results.js';
import { runStage } from '../scheduler/run-stage.js';
import { NumericActions } from './numeric-actions.js';

type SaveFormat = Parameters<typeof beginSave>[0];

/**
 * A lazy, partitioned collection. Transformations return a new RDD at once; actions run a job and return a promise.
 * Every save writes a folder of `part-00000…` and then `_SUCCESS`.
 */
export class RDD<out T> extends NumericActions<T> {
  /** Saves each record as a line of text. */
  saveAsTextFile(path: string | URL, options?: SaveOptions): Promise<void> {
    return this.#save(callSite('saveAsTextFile'), 'text', path, options);
  }

  /** Saves each record as a line of JSON. */
  saveAsJsonLines(path: string | URL, options?: SaveOptions): Promise<void> {
    return this.#save(callSite('saveAsJsonLines'), 'jsonLines', path, options);
  }

  /** Saves objects, or arrays, as rows of CSV. */
  saveAsCsv(path: string | URL, options?: CsvSaveOptions): Promise<void> {
    return this.#save(callSite('saveAsCsv'), 'csv', path, options);
  }

  /** Saves objects as Parquet. */
  saveAsParquet(path: string | URL, options?: ParquetSaveOptions): Promise<void> {
    return this.#save(callSite('saveAsParquet'), 'parquet', path, options);
  }

  /** Saves any records without loss, for `objectFile()`. */
  saveAsObjectFile(path: string | URL, options?: SaveOptions): Promise<void> {
    return this.#save(callSite('saveAsObjectFile'), 'object', path, options);
  }

  #save(site: CallSite, format: SaveFormat, path: string | URL, options: unknown): Promise<void> {
    const saving = this.#runSave(site, format, path, options);
    // Stopping waits for this, so a cancelled save still takes its unfinished files away.
    void this.handle.engine.services.cleaner.track(saving);
    return saving.then();
  }

  async #runSave(site: CallSite, format: SaveFormat, path: string | URL, options: unknown): Promise<void> {
    const { engine, node } = this.handle;
    engine.requireRunning(site.operator);
    let lastAttempt: JobAttempt;
    const save = await beginSave(
      format,
      path,
      options,
      fileEnvironment(engine.services, node, () => lastAttempt),
    );
    async function body(jobAttempt: JobAttempt): Promise<WrittenPart[]> {
      lastAttempt = jobAttempt;
      const parts: WrittenPart[] = [];
      await runStage(jobAttempt, {
        ...resultTasks(jobAttempt, node),
        output: (plan, _, partition) => ({ to: 'file', part: save.partSpec(partition, plan.attemptId) }),
        accept(part, partition) {
          parts[partition] = part as WrittenPart;
        },
      });
      return parts;
    }
    try {
      await engine.run(this.handle, { site, body, commit: (parts) => save.commit(parts) });
    } catch (error) {
      await save.abort();
      throw error;
    }
  }
}
