import { execFileSync } from 'node:child_process';

/** The docs' programs compile against dist/types and run dist/, so both must match the source. */
export default function buildTypes() {
  execFileSync(process.execPath, ['scripts/build.mjs', '--types'], { stdio: 'inherit' });
}
