/** Written last: the save is whole. After `partitionBy` it records the types of the folders' columns. */
export const SUCCESS = '_SUCCESS';
/** Holds the files of attempts, and the old data while the new takes its place. */
export const TEMPORARY = '_temporary';
/** There while parts are moved into place. It says how to undo that. */
export const JOURNAL = '_COMMITTING';

/** Readers pass over these. As in Spark, `_column=value` is data. */
export function isHidden(name: string): boolean {
  return name.startsWith('.') || (name.startsWith('_') && !name.includes('='));
}
