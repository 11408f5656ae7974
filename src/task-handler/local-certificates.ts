import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import type * as Tls from 'node:tls';

const CERTIFICATE = /-----BEGIN [A-Z0-9 ]*CERTIFICATE-----[^-]+-----END [A-Z0-9 ]*CERTIFICATE-----/g;

/**
 * Does what NODE_EXTRA_CA_CERTS does, but at the first TLS connection, as later versions of Node do. Node 20 parses
 * every root certificate as it starts when that variable is set, which takes longer than the rest of its start.
 */
export function trustOnFirstUse(file: string): void {
  process.env.NODE_EXTRA_CA_CERTS = file;
  const tls: { -readonly [Name in keyof typeof Tls]: (typeof Tls)[Name] } = createRequire(import.meta.filename)('tls');
  const { createSecureContext } = tls;
  let extra: string[] | undefined;
  tls.createSecureContext = (options) => {
    const created = createSecureContext(options);
    // A `ca` option replaces all other authorities, the extra ones too.
    if (options?.ca) return created;
    extra ??= certificatesBeyond(tls.rootCertificates, file);
    for (const certificate of extra) created.context.addCACert(certificate);
    return created;
  };
}

/** The file is often a system's whole bundle, and each connection would parse it all again. */
function certificatesBeyond(builtIn: readonly string[], file: string): string[] {
  const bare = (certificate: string) => certificate.replace(/\s/g, '');
  const known = new Set(builtIn.map(bare));
  try {
    return (readFileSync(file, 'latin1').match(CERTIFICATE) ?? []).filter((found) => !known.has(bare(found)));
  } catch {
    // Node has said so already, when the driver started.
    return [];
  }
}
