import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { inspect } from 'node:util';
import { UsageError } from '../../errors.js';

/** A user's path as the store knows it: absolute, or `s3://bucket/key`. */
export function toAddress(operator: string, path: unknown, base = process.cwd()): string {
  const text = path instanceof URL ? path.href : path;
  if (typeof text !== 'string' || text === '' || text.includes('\0')) {
    throw new UsageError(`${operator} needs a path, such as 'data/2024' or 's3://bucket/2024', not ${inspect(path)}.`);
  }
  if (/^~([\\/]|$)/.test(text)) {
    throw new UsageError(`${operator} was given ${text}. Only a shell expands ~: use os.homedir().`);
  }
  const scheme = /^([a-z][a-z\d+.-]+):\/\//i.exec(text)?.[1].toLowerCase();
  if (scheme === undefined) return resolve(base, text);
  if (scheme === 'file') return resolve(fileURLToPath(text));
  const rest = text.slice(scheme.length + 3);
  if (/^s3[an]?$/.test(scheme) && /^[^/]/.test(rest)) return `s3://${path instanceof URL ? decodeURI(rest) : rest}`;
  throw new UsageError(`${operator} cannot reach ${text}. Use a local path or s3://bucket/key.`);
}

export function withoutEndSlash(address: string): string {
  return address.replace(/(?<=[^/])\/+$/, '');
}
