import type { FolderValueType } from '../../protocol/files.js';

/** What `_SUCCESS` holds after a save with `partitionBy`. */
interface SuccessRecord {
  readonly version: 1;
  readonly partitionBy: readonly (readonly [string, FolderValueType])[];
}

export function markerText(partitionBy: SuccessRecord['partitionBy']): string {
  const record: SuccessRecord = { version: 1, partitionBy };
  return partitionBy.length === 0 ? '' : JSON.stringify(record);
}

export function recordedTypes(marker: string): Map<string, FolderValueType> | undefined {
  try {
    const record: SuccessRecord = JSON.parse(marker);
    return record.version === 1 ? new Map(record.partitionBy) : undefined;
  } catch {
    // Other tools keep other things there.
    return undefined;
  }
}
