import type { RowGroup, SchemaTree } from 'hyparquet';
import type { InputFile } from '../../protocol/files.js';
import type { FormatEnvironment } from '../task-environment.js';
import type { ParquetOptions } from './options.js';
import { openParquet, unreadable } from './parquet-file.js';
import { type Field, fieldOf } from './value-type.js';

/** What planning needs of one file. */
export interface Footer {
  readonly fields: readonly Field[];
  /** Of the row groups that have rows. */
  readonly middles: readonly number[];
}

export async function scanFooter(
  file: InputFile,
  options: ParquetOptions,
  env: Pick<FormatEnvironment, 'store' | 'memoryMb'>,
): Promise<Footer> {
  const { schema, groups, middles } = await openParquet(file, false, env);
  try {
    // Writers give a column of nulls any type, which must not count against that of other files.
    const nulls = new Set(leavesOf(schema).filter((_, index) => groups.every((group) => holdsOnlyNulls(group, index))));
    return { fields: schema.children.map((node) => fieldOf(node, options, (leaf) => nulls.has(leaf))), middles };
  } catch (error) {
    throw unreadable(file.path, error);
  }
}

const leavesOf = (node: SchemaTree): SchemaTree[] =>
  node.element.type && node.children.length === 0 ? [node] : node.children.flatMap(leavesOf);

function holdsOnlyNulls({ columns }: RowGroup, leaf: number): boolean {
  const chunk = columns[leaf]?.meta_data;
  return chunk !== undefined && chunk.statistics?.null_count === chunk.num_values;
}
