import { randomUUID } from 'node:crypto';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterAll } from 'vitest';
import { callSite } from '../../src/driver/closure/call-site.js';
import { type SerializedClosure, Shipper } from '../../src/driver/closure/shipper.js';
import { openTaskCode } from '../../src/task-handler/code/task-code.js';

export const scratch = mkdtempSync(join(tmpdir(), 'closure-test-'));
afterAll(() => rmSync(scratch, { recursive: true, force: true }));

/** A driver and a container in one process, joined only by the bytes of the assets. */
export class Link {
  readonly shipper: Shipper;
  readonly contextId = randomUUID();
  readonly warnings: string[] = [];

  constructor(options = {}) {
    this.shipper = new Shipper({ remote: false, externals: [], ...options });
  }

  capture(...values: unknown[]) {
    return this.shipper.capture(values, callSite('map'));
  }

  open(...closures: SerializedClosure[]) {
    const classes = this.shipper.classClosures();
    const assets = new Map([...closures, ...classes].flatMap((each) => each.assets()).map((a) => [a.hash, a.bytes]));
    return openTaskCode({
      closures: closures.map(({ hash }) => hash),
      classes: classes.map(({ hash }) => hash),
      asset: async (hash) => assets.get(hash) as Uint8Array,
      task: { partition: 3, attempt: 0, containerId: 'here' },
      contextId: this.contextId,
      tempDir: scratch,
      warn: ({ text }) => this.warnings.push(text),
    });
  }

  /** The value as a new task gets it. */
  async ship<T>(value: T): Promise<T> {
    const closure = this.capture(value);
    return (await this.open(closure)).values(closure.hash)[0] as T;
  }
}

export const ship = <T>(value: T) => new Link().ship(value);
