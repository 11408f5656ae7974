import { setImmediate as nextTurn } from 'node:timers/promises';
import type { PartSpec, Piece, WrittenPart } from '../protocol/files.js';
import { isS3Uri } from '../storage/object-store.js';
import type { Compress } from './compression.js';
import { loadCompressor } from './compressions/registry.js';
import { FileSink } from './output/file-sink.js';
import { FolderRouter } from './output/folder-router.js';
import type { MakeEncoder, RowEncoder } from './output/row-encoder.js';
import { Spool } from './output/spool.js';
import { readAhead } from './read-ahead.js';
import { writerOf } from './registry.js';
import type { FormatEnvironment } from './task-environment.js';

const COMMITS_AT_ONCE = 4;

export async function openPartWriter(spec: PartSpec, env: FormatEnvironment): Promise<PartWriter> {
  const makeEncoder = await writerOf(spec.format.kind).encoder(spec.format, env);
  return new PartWriter(spec, env, makeEncoder, await loadCompressor(spec.format.compression));
}

/** Writes one attempt's files under its own prefix. Making them parts of the output is the driver's job. */
export class PartWriter {
  readonly #encoder: RowEncoder;
  readonly #spool: Spool;
  readonly #files = new Map<string, FileSink[]>();
  readonly #sinks: FileSink[] = [];
  readonly #uploads: boolean;

  constructor(spec: PartSpec, env: FormatEnvironment, makeEncoder: MakeEncoder, compress: Compress | undefined) {
    this.#spool = new Spool(env.tempDir);
    this.#uploads = isS3Uri(spec.prefix);
    const encoderFor = (stem: string) => {
      const name = stem + spec.extension;
      const sinks: FileSink[] = [];
      this.#files.set(name, sinks);
      return makeEncoder((columns) => {
        const heldAt = spec.heldIn && sinks.length === 0 ? `${spec.heldIn}/${name}` : undefined;
        const to = { place: `${spec.prefix}-${this.#sinks.length}`, heldAt };
        const sink = new FileSink(to, columns, env.store, this.#spool, {
          compress,
          deferred: this.#sinks.length >= 2,
        });
        sinks.push(sink);
        this.#sinks.push(sink);
        return sink;
      });
    };
    const budgetBytes = (env.memoryMb / 8) * 2 ** 20;
    this.#encoder =
      spec.partitionBy.length === 0 ? encoderFor(spec.name) : new FolderRouter(spec, budgetBytes, encoderFor);
  }

  push(row: unknown): void {
    this.#encoder.push(row);
  }

  /** Waits for a store that is behind. An upload moves only when the event loop turns, so it gets a turn too. */
  drain(): Promise<void> | undefined {
    return this.#sinks[0]?.backlog ?? this.#sinks[1]?.backlog ?? (this.#uploads ? nextTurn() : undefined);
  }

  async finish(): Promise<WrittenPart> {
    this.#encoder.end();
    const pieces = new Map<FileSink, Piece>();
    for await (const [sink, piece] of readAhead(this.#sinks, COMMITS_AT_ONCE, (each) => each.commit())) {
      pieces.set(sink, piece);
    }
    this.#spool.close();
    return {
      files: [...this.#files].map(([name, sinks]) => ({
        name,
        pieces: sinks.map((sink) => pieces.get(sink) as Piece),
      })),
      folderTypes: this.#encoder instanceof FolderRouter ? this.#encoder.types.map((types) => [...types]) : [],
    };
  }

  async abort(): Promise<void> {
    await Promise.all(this.#sinks.map((sink) => sink.abort()));
    this.#spool.close();
  }
}
