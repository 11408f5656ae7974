import { readFileSync, statSync } from 'node:fs';
import { inject } from 'vitest';
import { ADMIN_KEY } from './admin.js';

export const { stack, callsFile, firstCall } = inject('localstack');

export interface Call {
  service: 's3' | 'lambda';
  operation: string;
  accessKey: string | null;
  Bucket?: string;
  Key?: string;
  Prefix?: string;
  Range?: string;
  CopySource?: string;
  FunctionName?: string;
  TenantId?: string;
}

/** What LocalStack has received from drivers and tasks since its record was `offset` bytes long. */
export function callsFrom(offset: number): Call[] {
  const lines = readFileSync(callsFile).subarray(offset).toString().split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line)).filter(({ accessKey }) => accessKey !== ADMIN_KEY);
}

/** Gives a function that lists the calls made from now on, or those of the named operations. */
export function watchCalls(): (...operations: string[]) => Call[] {
  const offset = statSync(callsFile).size;
  return (...operations) =>
    callsFrom(offset).filter(({ operation }) => operations.length === 0 || operations.includes(operation));
}
