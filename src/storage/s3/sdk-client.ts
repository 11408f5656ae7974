import { Agent as HttpAgent } from 'node:http';
import { Agent as HttpsAgent } from 'node:https';
import { withProxies } from './proxy-agent.js';
import type { S3Settings } from './settings.js';

const NODE_WARNING_SWITCH = 'AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED';

export interface Timeouts {
  readonly connectMs: number;
  /** Longest silence on a request, its body included. */
  readonly silenceMs: number;
  /** How long an unused socket is kept. Less than the server keeps it, so that few requests meet a dead one. */
  readonly idleMs: number;
}

/** What our S3 and Lambda clients share: no retries of the SDK's own, explicit timeouts, and an unbounded pool. */
export function clientConfig({ region, endpoint, credentials }: S3Settings, timeouts: Timeouts) {
  // Callers bound their own concurrency: a wait for a pooled socket would count against the connection timeout.
  const pool = { keepAlive: true, maxFreeSockets: 1024, timeout: timeouts.idleMs };
  return {
    ...(region && { region }),
    // The SDK's own resolver writes on the object that it is given.
    ...(credentials && { credentials: typeof credentials === 'function' ? credentials : { ...credentials } }),
    ...(endpoint && { endpoint, useFipsEndpoint: false, useDualstackEndpoint: false }),
    // A profile's `auto` mode would ask the instance metadata service, even for LocalStack.
    defaultsMode: 'standard' as const,
    maxAttempts: 1,
    // Keys that are renewed must come from the credentials file as it is now.
    ignoreCache: true,
    requestHandler: {
      httpAgent: withProxies(new HttpAgent(pool), 'http:', pool),
      httpsAgent: withProxies(new HttpsAgent(pool), 'https:', pool),
      connectionTimeout: timeouts.connectMs,
      socketTimeout: timeouts.silenceMs,
    },
  };
}

/** Makes a client without the SDK's notice about future releases and Node 20, which users of this one cannot act on. */
export function withoutNodeWarning<Client>(create: () => Client): Client {
  if (process.env[NODE_WARNING_SWITCH] !== undefined) return create();
  process.env[NODE_WARNING_SWITCH] = 'true';
  try {
    return create();
  } finally {
    delete process.env[NODE_WARNING_SWITCH];
  }
}
