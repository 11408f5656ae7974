export interface AccessKeys {
  readonly accessKeyId: string;
  readonly secretAccessKey: string;
  readonly sessionToken?: string;
  readonly expiration?: Date;
}

/** How to reach AWS. What is absent comes from the SDK's variables and profiles. */
export interface S3Settings {
  readonly region?: string;
  readonly endpoint?: string;
  readonly credentials?: AccessKeys | (() => Promise<AccessKeys>);
}

export function hostOf(url: string | undefined): string {
  return url !== undefined && URL.canParse(url) ? new URL(url).hostname : '';
}

export function isLoopback(url: string | undefined): boolean {
  return /^(localhost|127(\.\d+){3}|\[::1\])$/.test(hostOf(url));
}
