import { concurrently } from '../../../concurrently.js';
import { discardFolder, noteAt, revokeNoted, startNotedUpload } from '../../../storage/noted-uploads.js';
import { type ObjectStore, VersionConflictError } from '../../../storage/object-store.js';
import type { HeldUpload, ObjectVersion, UploadWriter } from '../../../storage/s3-operations.js';
import { JOURNAL, SUCCESS } from '../output-names.js';
import type { Changes, NewFile, Step } from './changes.js';
import { backupOf, type Journal, type Plan, workspaceOf } from './journal.js';
import type { Entry, OutputFolder, StoredText } from './output-folder.js';

/** These requests carry no data, and readers wait for them. */
const REQUESTS_AT_ONCE = 64;

function fieldsOf(marker: string | undefined): Record<string, unknown> {
  try {
    return { ...JSON.parse(marker ?? '') };
  } catch {
    return {};
  }
}

/**
 * Every write is a held upload, which the fence revokes. A delete cannot be revoked, so it names a version that no
 * later object can have: the object is first replaced with a tombstone, whose bytes are the term's own.
 *
 * `_SUCCESS` gets no tombstone, since other programs act on its appearing. It is deleted by its own version, and once
 * a commit has been cut off, so that such a delete may still arrive, every later `_SUCCESS` of the folder is unique.
 */
export class BucketChanges implements Changes {
  readonly #folder: OutputFolder;
  readonly #store: ObjectStore;
  readonly #saveId: string;
  readonly #term: string;
  readonly #notes = new Map<HeldUpload, string>();
  #placed: readonly HeldUpload[] = [];
  readonly #publishedNotes = new Set<string>();
  #started = 0;

  constructor(folder: OutputFolder, { saveId, term }: Pick<Journal, 'saveId' | 'term'>) {
    this.#folder = folder;
    this.#store = folder.store;
    this.#saveId = saveId;
    this.#term = term;
  }

  async open(): Promise<void> {}

  async fence(): Promise<void> {
    for (const id of [this.#term, this.#saveId]) {
      const entries = await this.#folder.entries(workspaceOf(id));
      const own = entries.filter(({ name }) => !name.includes('/'));
      await revokeNoted(
        this.#store,
        own.map(({ uri }) => uri),
      );
    }
  }

  async unmarking(marker: StoredText | undefined): Promise<Step> {
    return () => this.#delete(marker ? [marker] : []);
  }

  marking(text: string, replaced: string | undefined): Promise<Step> {
    return this.#marking('term' in fieldsOf(replaced) ? this.#unique(text) : text);
  }

  async settingAside(entries: readonly Entry[], files: readonly NewFile[]): Promise<Step> {
    const s3 = await this.#store.s3();
    const backUp = (entry: Entry) => s3.copy(entry, this.#folder.uriOf(`${backupOf(this.#saveId)}/${entry.name}`));
    await concurrently(entries, backUp, REQUESTS_AT_ONCE);
    const overwritten = new Set(files.map(({ name }) => name));
    return this.#removing(entries.map(({ name }) => name).filter((name) => !overwritten.has(name)));
  }

  async placing(files: readonly NewFile[]): Promise<Step> {
    const hold = async ({ name, piece }: NewFile) => piece.upload ?? this.#hold(name, (writer) => writer.copy(piece));
    const uploads = await concurrently(files, hold, REQUESTS_AT_ONCE);
    return this.#publishing(uploads);
  }

  async hasLeftFiles(): Promise<boolean> {
    const s3 = await this.#store.s3();
    return (await concurrently(this.#placed, (upload) => s3.isPublished(upload), REQUESTS_AT_ONCE)).includes(true);
  }

  async undoing(plan: Plan, marker: StoredText | undefined): Promise<Step> {
    const steps: Step[] = [];
    if (!marker) {
      const present = new Set((await this.#folder.entries()).map(({ name }) => name));
      steps.push(await this.#removing(plan.added.filter((name) => present.has(name))));
      const kept = (await this.#folder.entries(backupOf(this.#saveId))).filter(({ name }) => name !== SUCCESS);
      const restore = (entry: Entry) => this.#hold(entry.name, (writer) => writer.copy(entry), entry.uri);
      steps.push(this.#publishing(await concurrently(kept, restore, REQUESTS_AT_ONCE)));
    }
    if (plan.marker !== undefined) steps.push(await this.#marking(this.#unique(marker?.text ?? plan.marker)));
    return async () => {
      for (const step of steps) await step();
    };
  }

  /** No name in a workspace is used twice, so these deletes may arrive at any time. */
  async sweeping(entries: readonly Entry[]): Promise<Step> {
    const uris = entries.map(({ uri }) => uri);
    return async () => {
      await revokeNoted(this.#store, uris);
      await this.#store.delete(uris);
    };
  }

  unlock(version: string): Promise<void> {
    return this.#delete([{ uri: this.#folder.uriOf(JOURNAL), version }]);
  }

  async close(): Promise<void> {
    if (this.#started === 0) return;
    await discardFolder(this.#store, this.#folder.uriOf(workspaceOf(this.#term)), this.#publishedNotes);
  }

  #unique(marker: string): string {
    return JSON.stringify({ ...fieldsOf(marker), term: this.#term });
  }

  async #marking(text: string): Promise<Step> {
    const upload = await this.#hold(SUCCESS, (writer) => writer.write(Buffer.from(text)));
    this.#placed = [...this.#placed, upload];
    return async () => void (await this.#publish([upload]));
  }

  async #removing(names: readonly string[]): Promise<Step> {
    const fill = (writer: UploadWriter) => writer.write(Buffer.from(`Being deleted by lambda-rdd: ${this.#term}\n`));
    const tombstones = await concurrently(names, (name) => this.#hold(name, fill), REQUESTS_AT_ONCE);
    return async () => this.#delete(await this.#publish(tombstones));
  }

  async #hold(name: string, fill: (writer: UploadWriter) => Promise<void>, like?: string): Promise<HeldUpload> {
    const note = noteAt(this.#folder.uriOf(`${workspaceOf(this.#term)}/${this.#started++}`));
    const writer = await startNotedUpload(this.#store, this.#folder.uriOf(name), note, like);
    await fill(writer);
    const upload = await writer.hold();
    this.#notes.set(upload, note);
    return upload;
  }

  async #publish(uploads: readonly HeldUpload[]): Promise<ObjectVersion[]> {
    const s3 = await this.#store.s3();
    const publish = async (upload: HeldUpload) => {
      const version = await s3.publish(upload);
      const note = this.#notes.get(upload);
      if (note) this.#publishedNotes.add(note);
      return { uri: upload.uri, version };
    };
    return concurrently(uploads, publish, REQUESTS_AT_ONCE);
  }

  #publishing(uploads: readonly HeldUpload[]): Step {
    this.#placed = [...this.#placed, ...uploads];
    return async () => {
      const published = await this.#publish(uploads);
      // S3 may let a write or a delete win over an upload that began before it, and still report success.
      const versions = new Map((await this.#folder.entries()).map(({ uri, version }) => [uri, version]));
      const beaten = published.find(({ uri, version }) => versions.get(uri) !== version);
      if (beaten) throw new VersionConflictError(beaten.uri);
    };
  }

  async #delete(objects: readonly ObjectVersion[]): Promise<void> {
    await (await this.#store.s3()).deleteVersions(objects);
  }
}
