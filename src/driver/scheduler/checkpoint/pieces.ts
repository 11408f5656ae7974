import type { Observations } from '../../../protocol/observations.js';
import type { StoredBlock } from '../../../protocol/plan.js';
import type { CheckpointFolder } from '../../../storage/checkpoint/folder.js';
import { writeJournal } from '../../../storage/checkpoint/journal.js';
import { pathOf } from '../../../storage/checkpoint/layout.js';
import type { PieceGroup, Recipe, StoredPiece } from '../../../storage/checkpoint/manifest.js';
import type { Fingerprints } from '../../plan/rdd-node.js';

export interface Block extends StoredBlock {
  readonly rows: number;
}

/** A block, and the work that it stands for. */
export interface Piece extends Block, Omit<PieceGroup, 'pieces'> {
  readonly keys: Fingerprints;
  readonly origin: 'this run' | 'earlier' | 'earlier, and what it read has changed';
}

/** What a run took from earlier ones, and what it did itself. */
export interface Usage {
  readonly reused: Set<Piece>;
  readonly computed: Set<Piece>;
  readonly filesReused: Set<string>;
  readonly filesRead: Set<string>;
  /** Whether `ignoreCodeChanges` let in a piece that other code made. */
  mixed: boolean;
}

/** The last two names of a block's address: its generation and its file. */
export const pathOfUri = (uri: string): string => uri.split(/[\\/]/).slice(-2).join('/');

/** The finished pieces of one named checkpoint, from this run and from earlier ones. It journals each new one. */
export class Pieces {
  readonly usage: Usage = {
    reused: new Set(),
    computed: new Set(),
    filesReused: new Set(),
    filesRead: new Set(),
    mixed: false,
  };
  /** The journal entries that a commit makes needless. */
  readonly entries: string[] = [];
  /** Whether this run has left anything for the next. */
  journaled = false;
  readonly #strict = new Map<string, Piece>();
  readonly #loose = new Map<string, Piece>();
  readonly #places = new Map<string, string>();
  readonly #folder: CheckpointFolder;
  readonly #ignoresCode: boolean;
  #recipe: Recipe | undefined;
  #unwritten: Piece[] = [];
  #writing: Promise<void> = Promise.resolve();

  constructor(folder: CheckpointFolder, recipe: Recipe, ignoresCode: boolean) {
    this.#folder = folder;
    this.#recipe = recipe;
    this.#ignoresCode = ignoresCode;
  }

  /** Takes in what an earlier run left. Later pieces hide earlier ones of the same key. */
  load({ pieces, ...read }: PieceGroup, holder: { readonly generation: string }, isStale: boolean): void {
    const origin = isStale ? 'earlier, and what it read has changed' : 'earlier';
    for (const { file, key, looseKey, bytes, rows, checksum } of pieces) {
      const uri = this.#folder.uriOf(pathOf(file, holder));
      this.#index({ ...read, uri, bytes, rows, checksum, origin, keys: { strict: key, loose: looseKey } });
    }
  }

  /**
   * The keys as they are for one place in the job. The same work in two places, such as a file that is listed twice, is
   * two pieces: a function that draws random numbers must not give both the same.
   */
  keysAt(place: string, keys: Fingerprints): Fingerprints {
    const free = (key: string): string => {
      for (let copy = 0; ; copy++) {
        const candidate = copy === 0 ? key : `${key}-${copy}`;
        if ((this.#places.get(candidate) ?? place) !== place) continue;
        this.#places.set(candidate, place);
        return candidate;
      }
    };
    return { strict: free(keys.strict), loose: free(keys.loose) };
  }

  /** `partition` is that of the task that wants it. */
  find({ strict, loose }: Fingerprints, partition: number): Piece | undefined {
    const candidates = [this.#strict.get(strict), this.#ignoresCode ? this.#loose.get(loose) : undefined];
    return candidates.find((piece) => piece && (piece.partition ?? partition) === partition);
  }

  noteUsed(piece: Piece, wanted: Fingerprints, files: readonly string[]): void {
    if (piece.origin === 'this run') return;
    this.usage.reused.add(piece);
    this.usage.mixed ||= piece.origin !== 'earlier' || piece.keys.strict !== wanted.strict;
    for (const file of files) this.usage.filesReused.add(file);
  }

  add(piece: Piece, files: readonly string[]): void {
    this.#index(piece);
    this.usage.computed.add(piece);
    for (const file of files) this.usage.filesRead.add(file);
    this.journaled = true;
    // Pieces that finish while an entry is being written share the next.
    if (this.#unwritten.push(piece) === 1) this.#writing = this.#writing.then(() => this.#write());
  }

  /** Resolves once every piece so far is in the journal. Never rejects. */
  written(): Promise<void> {
    return this.#writing;
  }

  known(): Set<Piece> {
    return new Set([...this.#strict.values(), ...this.#loose.values()]);
  }

  forget(uris: ReadonlySet<string>): void {
    for (const index of [this.#strict, this.#loose])
      for (const [key, { uri }] of index) if (uris.has(uri)) index.delete(key);
    for (const set of [this.usage.reused, this.usage.computed])
      for (const piece of set) if (uris.has(piece.uri)) set.delete(piece);
  }

  #index(piece: Piece): void {
    if (piece.origin !== 'earlier, and what it read has changed') this.#strict.set(piece.keys.strict, piece);
    if (this.#ignoresCode) this.#loose.set(piece.keys.loose, piece);
  }

  async #write(): Promise<void> {
    const pieces = this.#unwritten;
    this.#unwritten = [];
    const [generation, id] = pathOfUri(pieces[0].uri).split('/');
    try {
      const entry = { reusable: groupsOf(pieces), recipe: this.#recipe };
      this.entries.push(await writeJournal(this.#folder, generation, id, entry));
      if (this.#recipe) await this.#folder.stake();
      this.#recipe = undefined;
    } catch {
      // Only a crash would miss the entry, and a store that stays broken fails the commit.
    }
  }
}

export function groupsOf(pieces: Iterable<Piece>): PieceGroup[] {
  const texts = new Map<Observations, string>();
  const groups = new Map<string, PieceGroup & { pieces: StoredPiece[] }>();
  for (const { observed, partition, uri, bytes, rows, checksum, keys } of pieces) {
    if (!texts.has(observed)) texts.set(observed, JSON.stringify(observed));
    const id = `${partition} ${texts.get(observed)}`;
    const group = groups.get(id) ?? { observed, partition, pieces: [] };
    groups.set(id, group);
    group.pieces.push({ key: keys.strict, looseKey: keys.loose, file: pathOfUri(uri), bytes, rows, checksum });
  }
  return [...groups.values()];
}
