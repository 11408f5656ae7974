/** Requests made of a store, retries included, as S3 bills them: a HEAD is a `get`, a copy or a part is a `put`. */
export interface StoreRequests {
  /** GET and HEAD. */
  get: number;
  /** PUT, COPY and POST. */
  put: number;
  /** Pages of listings. */
  list: number;
  /** Of one object, or of a batch. */
  delete: number;
}

export function noRequests(): StoreRequests {
  return { get: 0, put: 0, list: 0, delete: 0 };
}
