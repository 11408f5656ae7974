/** The driver's own. Asking loads ICU's tables, so it is for when the answer is needed. */
export const timeZone = (): string | undefined =>
  new Intl.DateTimeFormat().resolvedOptions().timeZone ?? process.env.TZ;
