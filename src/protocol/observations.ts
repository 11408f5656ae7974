/**
 * What tasks read by themselves, which no fingerprint can know ahead. A key is a kind and a name, as in `env RATE`,
 * `file /data/rates.json` or `class Order#1f0c`. Its value is a digest of what was there, and empty for nothing.
 */
export type Observations = Readonly<Record<string, string>>;

/** One entry as a task reports it. Only the driver can give a class its digest. */
export type Observed = readonly [key: string, digest?: string];
