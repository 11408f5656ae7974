import type { PlaceOfOrigin } from '../protocol/breakpoints.js';

/** Set where tasks run in the driver's own process, for a debugger. Its packages are set up already. */
export const inDriver: { placeOf?: PlaceOfOrigin } = {};
