import { concurrently } from '../../../concurrently.js';
import { InputError, LambdaRddError, StorageError } from '../../../errors.js';
import type { InputFile } from '../../../protocol/files.js';
import { ObjectMissingError } from '../../../storage/object-store.js';
import type { Listing, PlanEnvironment } from '../../format.js';
import type { Field } from '../value-type.js';
import { delta } from './delta.js';
import { iceberg, icebergSnapshot } from './iceberg.js';
import { EmptyLogError, type Snapshot, type TableFormat } from './table-format.js';

const hudi: TableFormat = {
  name: 'Hudi',
  logFolder: '.hoodie',
  isLogFile: () => true,
  owns: () => true,
  async snapshot(root) {
    throw new InputError(
      `${root} is a Hudi table, which lambda-rdd does not read: its files hold rows that have since been changed or ` +
        'deleted. Export it as plain Parquet first.',
    );
  },
};

/** A table may keep two logs. The first is its own, and the other a copy that can lag. */
const TABLE_FORMATS = [delta, iceberg, hudi];
/** A folder that only happens to be named like a log's may be huge. */
const MAX_NAMES_TO_SEARCH = 5000;

const parentOf = (address: string) =>
  /^(.*[^/\\])[/\\]+[^/\\]+$/.exec(address.replace(/^s3:\/\//, 's3:'))?.[1].replace(/^s3:/, 's3://');

function* foldersAbove(address: string): Generator<string> {
  for (let folder = parentOf(address); folder; folder = parentOf(folder)) yield folder;
}

/** Finds the Delta, Iceberg and Hudi tables that one source's paths are, or reach into. */
export class Tables {
  /** Of the tables that are read whole, by root. */
  readonly schemas = new Map<string, readonly Field[]>();
  readonly #formats = new Map<string, Promise<TableFormat | undefined>>();
  readonly #liveFiles = new Map<string, Promise<Set<string> | string>>();
  readonly #warned = new Set<string>();
  readonly #env: PlanEnvironment;

  constructor(env: PlanEnvironment) {
    this.#env = env;
  }

  /** The current files of the table at an address, or those of the Iceberg metadata file there. */
  async filesOf(address: string): Promise<readonly InputFile[] | undefined> {
    const table = address.replace(/[/\\]+$/, '');
    const snapshot = await this.#snapshotAt(table).catch((error) => {
      if (!(error instanceof EmptyLogError)) throw error;
    });
    if (!snapshot) return undefined;
    this.schemas.set(table, snapshot.fields);
    const byPath = (a: InputFile, b: InputFile) =>
      a.path.replaceAll('/', '\0') < b.path.replaceAll('/', '\0') ? -1 : 1;
    return snapshot.files.map((file) => ({ ...file, table })).sort(byPath);
  }

  /** Leaves out the files that the tables around them no longer count, unless one was asked for by name. */
  async sift(listing: Listing): Promise<readonly InputFile[]> {
    const { address, files } = listing;
    const dropped = new Set<InputFile>();
    for (const [root, format] of await this.#tablesMet(listing)) {
      const inside = files.filter(
        ({ path }) => path.startsWith(`${root}/`) && format.owns(path.slice(root.length + 1)),
      );
      if (inside.length === 0) continue;
      const live = inside[0].path === address ? '' : await this.#liveFilesOf(root, format);
      const dead = typeof live === 'string' ? [] : inside.filter(({ path }) => !live.has(path));
      for (const file of dead) dropped.add(file);
      if (this.#warned.has(root)) continue;
      this.#warned.add(root);
      const outcome =
        typeof live === 'string'
          ? `Its files are read as they are, so rows that it has since changed or deleted may come too. ${live}`
          : `${dead.length} file(s) that it no longer counts were left out, but its renamed or dropped columns are not applied. `;
      const advice = live && typeof live === 'string' ? '' : `To read the table, pass ${root}.`;
      this.#env.warn(`${address} reaches inside the ${format.name} table ${root}. ${outcome}${advice}`);
    }
    return files.filter((file) => !dropped.has(file));
  }

  async #snapshotAt(address: string): Promise<Snapshot | undefined> {
    // Globs and plain files are spared the requests. A table that is so named is met by `sift`.
    if (/\*|\.parquet$/.test(address)) return undefined;
    if (iceberg.isLogFile(address) && (await this.#env.store.stat(address))) {
      return explained(iceberg, address, icebergSnapshot(address, this.#env));
    }
    const format = await this.#formatAt(address);
    return format && explained(format, address, format.snapshot(address, this.#env));
  }

  /** The paths of a table's current files, or why they are not known. */
  #liveFilesOf(root: string, format: TableFormat): Promise<Set<string> | string> {
    const live =
      this.#liveFiles.get(root) ??
      explained(format, root, format.snapshot(root, this.#env)).then(
        ({ files }) => new Set(files.map(({ path }) => path)),
        (error) => (error instanceof InputError ? error.message : Promise.reject(error)),
      );
    this.#liveFiles.set(root, live);
    return live;
  }

  /** A log below the listed folder was seen with the files. One at or above it must be asked for. */
  async #tablesMet({ address, files, seen }: Listing): Promise<Map<string, TableFormat>> {
    const met = new Map<string, TableFormat>();
    for (const format of TABLE_FORMATS.toReversed()) {
      for (const uri of seen) {
        const at = uri.lastIndexOf(`/${format.logFolder}/`);
        if (at > 0 && format.isLogFile(uri)) met.set(uri.slice(0, at), format);
      }
    }
    const isAbove = (folder: string) => address.startsWith(`${folder}/`) && !/=[^/]*$/.test(folder);
    const above = files.length === 0 ? [] : [...foldersAbove(files[0].path)].filter(isAbove);
    const formats = await concurrently(above, (folder) => this.#formatAt(folder));
    for (const [index, format] of formats.entries()) if (format) met.set(above[index], format);
    return met;
  }

  #formatAt(folder: string): Promise<TableFormat | undefined> {
    const format =
      this.#formats.get(folder) ??
      Promise.all(TABLE_FORMATS.map((each) => this.#hasLog(folder, each))).then(
        (has) => TABLE_FORMATS[has.indexOf(true)],
      );
    this.#formats.set(folder, format);
    return format;
  }

  async #hasLog(folder: string, { logFolder, isLogFile }: TableFormat): Promise<boolean> {
    let searched = 0;
    try {
      for await (const { uri } of this.#env.store.list(`${folder}/${logFolder}`)) {
        if (isLogFile(uri)) return true;
        if (++searched === MAX_NAMES_TO_SEARCH) break;
      }
    } catch (error) {
      // A role may be allowed to list only the path that it was given.
      if (!(error instanceof StorageError)) throw error;
    }
    return false;
  }
}

/** Whatever else goes wrong in reading a log, the fault is in the log. */
function explained({ name }: TableFormat, root: string, snapshot: Promise<Snapshot>): Promise<Snapshot> {
  return snapshot.catch((error: Error) => {
    if (error instanceof LambdaRddError && !(error instanceof ObjectMissingError)) throw error;
    const why = error.message.replace(/\.$/, '');
    throw new InputError(`The log of the ${name} table ${root} is damaged or incomplete: ${why}.`, { cause: error });
  });
}
