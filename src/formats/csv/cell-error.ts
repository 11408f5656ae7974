/** Why a cell is not of its column's type, as the end of a sentence that starts with the cell. */
export class CellError extends Error {
  constructor(
    message: string,
    /** The cell may be sound, so `onBadRecord` must not drop it. */
    readonly isAmbiguous = false,
  ) {
    super(message);
  }
}
