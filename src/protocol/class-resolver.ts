/** How stored instances keep their class without the stored bytes holding code. */
export interface ClassResolver {
  /**
   * The id, `Name#digest`, under which instances with this prototype are stored. Throws a SerializationError that
   * names the class if they could not come back whole.
   */
  idOf(prototype: object): string;
  /** The class of that id or else the only one of that name. Throws a SerializationError that names it otherwise. */
  prototypeOf(id: string): object;
}

/** For rows that hold no instances, or whose classes do not matter. */
export const NO_CLASSES: ClassResolver = { idOf: () => '', prototypeOf: () => Object.prototype };
