/** What the SDK threw, with the fields that tell its cause. Classes are no guide: a HEAD's error has no name. */
export interface SdkFailure extends Error {
  readonly code?: string;
  /** The credentials have run out, and their source may give new ones. */
  readonly awaitsRenewal?: boolean;
  readonly $metadata?: { readonly httpStatusCode?: number; readonly clockSkewCorrected?: boolean };
  readonly $response?: { readonly headers?: Readonly<Record<string, string | undefined>> };
}

const UNREACHABLE = new Set(['ECONNREFUSED', 'ENOTFOUND', 'EAI_AGAIN', 'EHOSTUNREACH', 'ENETUNREACH', 'EMFILE']);
const INTERRUPTED = new Set(['ECONNRESET', 'ECONNABORTED', 'EPIPE', 'ETIMEDOUT', 'ERR_STREAM_PREMATURE_CLOSE']);
const REJECTED_KEYS =
  /^(ExpiredToken|InvalidAccessKeyId|InvalidToken|InvalidSignature|SignatureDoesNotMatch|UnrecognizedClient)/;

export const CREDENTIALS_ADVICE =
  'Set AWS_PROFILE, or AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, run `aws sso login`, or pass `credentials`.';

export function statusOf(failure: SdkFailure): number | undefined {
  return failure.$metadata?.httpStatusCode;
}

export function isMissing(failure: SdkFailure): boolean {
  return failure.name === 'NoSuchKey' || failure.name === 'NotFound';
}

/** No connection was made, so the service saw nothing. */
export function isUnreachable(failure: SdkFailure): boolean {
  return UNREACHABLE.has(failure.code ?? '') || /did not establish a connection/.test(failure.message);
}

/** The connection broke or fell silent, so the request may or may not have taken effect. */
export function isInterrupted(failure: SdkFailure): boolean {
  return INTERRUPTED.has(failure.code ?? '') || failure.name === 'TimeoutError';
}

export function lacksCredentials(failure: SdkFailure): boolean {
  return failure.name === 'CredentialsProviderError' || failure.name === 'TokenProviderError';
}

export function hasRejectedCredentials(failure: SdkFailure): boolean {
  return REJECTED_KEYS.test(failure.name);
}

export function hasExpiredCredentials(failure: SdkFailure): boolean {
  return /^(ExpiredToken|TokenRefreshRequired)/.test(failure.name);
}

export function lacksRegion(failure: SdkFailure): boolean {
  return failure.message === 'Region is missing';
}

/** For quoting in our own messages. */
export function summaryOf(failure: SdkFailure): string {
  const status = statusOf(failure);
  if (status !== undefined && status >= 300 && failure.name.startsWith('Unknown')) return `HTTP ${status}`;
  const name = failure.code ?? failure.name;
  const message = String(failure.message).split('\n')[0].replace(/\.$/, '');
  return message.includes(name) || name === 'Error' ? message : [name, message].filter(Boolean).join(': ');
}
