import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { ObjectMissingError, OutageError } from '../../src/storage/object-store.js';
import { createStore } from '../../src/storage/routing-store.js';
import { nextPartBytes, uploadRoomBytes } from '../../src/storage/s3/part-size.js';
import { tempDir } from '../support/context.js';
import { type Answer, fakeServer, hangUp, type Received, reply, s3Error } from './fake-server.js';

const URI = 's3://bucket/key';
const MIB = 1024 * 1024;
const ok = (body = '', headers = {}) => reply(200, body, { etag: '"v1"', ...headers });
const listing = (...keys: string[]) =>
  ok(`<ListBucketResult>${keys.map((key) => `<Contents><Key>${key}</Key></Contents>`).join('')}</ListBucketResult>`);
const keyOf = ({ headers }: Received) => /Credential=(\w+)/.exec(headers.authorization ?? '')?.[1];
const prefixOf = ({ url }: Received) => new URLSearchParams(url.split('?')[1]).get('prefix');

async function storeOn(answers: Answer[], settings = {}) {
  const server = await fakeServer(...answers);
  const store = createStore({ ...server.settings, ...settings });
  onTestFinished(() => store.close());
  return { ...server, store };
}

afterEach(() => {
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

describe('an outage', () => {
  it('is waited out for as long as the policy says, with the cause', async () => {
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const failures = Array.from({ length: 60 }, (_, n) => (n % 2 ? hangUp : s3Error(500, 'InternalError')));
    const { store } = await storeOn([...failures, ok('data')]);
    const warn = vi.fn();
    store.setOutagePolicy?.({ patienceMs: 300_000, warn });
    expect(String(await store.get(URI))).toBe('data');
    expect(warn).toHaveBeenCalledWith(expect.stringMatching(/Requests to S3 are failing \(InternalError/));
  });

  it('may refuse connections, once the endpoint has worked', async () => {
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const { store, close } = await storeOn([ok('x', { connection: 'close' })]);
    const warn = vi.fn();
    store.setOutagePolicy?.({ patienceMs: 5000, warn });
    await store.get(URI);
    close();
    await expect(store.get(URI)).rejects.toBeInstanceOf(OutageError);
    expect(warn).toHaveBeenCalledWith(expect.stringContaining('ECONNREFUSED'));
  });
});

describe('credentials that have expired', () => {
  /** Takes only the newest key. The answer to a HEAD has no body, and so no reason. */
  const acceptOnly =
    (newest: () => string): Answer =>
    (response, request) => {
      const expired = request.method === 'HEAD' ? reply(400) : s3Error(400, 'ExpiredToken');
      const served = prefixOf(request) === null ? ok('x') : listing('key');
      (keyOf(request) === newest() ? served : expired)(response, request);
    };

  it.each(['get', 'stat'] as const)('are asked for again by %s, once for all requests', async (operation) => {
    let newest = 'first';
    const credentials = vi.fn(async () => ({ accessKeyId: newest, secretAccessKey: 's' }));
    const { store } = await storeOn([acceptOnly(() => newest)], { credentials });
    await store.get(URI);
    newest = 'second';
    const answers = await Promise.all(Array.from({ length: 8 }, () => store[operation](URI)));
    expect(answers).not.toContain(undefined);
    expect(credentials.mock.calls.length).toBeLessThan(8);
  });

  it('are read again from the credentials file', async () => {
    const file = join(tempDir(), 'credentials');
    for (const name of Object.keys(process.env).filter((name) => /^AWS_.*(KEY|TOKEN|PROFILE)/.test(name))) {
      vi.stubEnv(name, undefined);
    }
    vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
    vi.stubEnv('AWS_SHARED_CREDENTIALS_FILE', file);
    vi.stubEnv('AWS_CONFIG_FILE', file);
    let newest = '';
    const { store } = await storeOn([acceptOnly(() => newest)], { credentials: undefined });
    for (newest of ['first', 'second']) {
      writeFileSync(file, `[default]\naws_access_key_id=${newest}\naws_secret_access_key=s\n`);
      expect(String(await store.get(URI))).toBe('x');
    }
  });

  it('fail at once if they were given as keys', async () => {
    const { store, received } = await storeOn([s3Error(400, 'ExpiredToken')]);
    await expect(store.get(URI)).rejects.toThrow(/AWS rejected the credentials/);
    expect(received).toHaveLength(1);
  });
});

describe('a proxy', () => {
  /** The endpoint is on loopback, but under a name that is not taken for it. */
  async function behindProxy(protocol: string, variables: (proxy: string) => object) {
    const [proxy, s3] = await Promise.all([fakeServer(ok('proxied')), fakeServer(ok('direct'))]);
    for (const name of Object.keys(process.env).filter((name) => /_proxy$/i.test(name))) vi.stubEnv(name, undefined);
    for (const [name, value] of Object.entries(variables(proxy.settings.endpoint))) vi.stubEnv(name, value);
    const host = `0.0.0.0:${new URL(s3.settings.endpoint).port}`;
    const store = createStore({ ...s3.settings, endpoint: `${protocol}://${host}` });
    onTestFinished(() => store.close());
    return { proxy, host, store };
  }

  it('gets the requests, but none for loopback', async () => {
    const { proxy, host, store } = await behindProxy('http', (HTTP_PROXY) => ({ HTTP_PROXY }));
    for (let n = 0; n < 2; n++) expect(String(await store.get(URI))).toBe('proxied');
    expect(proxy.received.map(({ url }) => url.split('?')[0])).toEqual(Array(2).fill(`http://${host}/bucket/key`));
    expect(String(await (await storeOn([ok('direct')])).store.get(URI))).toBe('direct');
  });

  it('is asked for a tunnel to an https endpoint', async () => {
    const { proxy, host, store } = await behindProxy('https', (https_proxy) => ({ https_proxy }));
    const tunnels: string[] = [];
    proxy.server.on('connect', ({ url }, socket) => {
      tunnels.push(String(url));
      socket.end('HTTP/1.1 407 Proxy Authentication Required\r\ncontent-length: 0\r\n\r\n');
    });
    await expect(store.get(URI)).rejects.toThrow(/HTTP 407/);
    expect(tunnels).toEqual([host]);
  });

  it('is passed by for a host in NO_PROXY', async () => {
    const { store } = await behindProxy('http', (HTTP_PROXY) => ({ HTTP_PROXY, NO_PROXY: '0.0.0.0' }));
    expect(String(await store.get(URI))).toBe('direct');
  });
});

describe('a role that is limited to a folder', () => {
  /** As IAM would answer: 403 outside `in/`, and for an absent key inside it. */
  const limited: Answer = (response, request) => {
    const prefix = prefixOf(request);
    const keys = ['in/a', 'in/locked'].filter((key) => key.startsWith(prefix ?? ''));
    const allowed = keyOf(request) && (prefix?.startsWith('in/') ?? /^\/bucket\/in\/a\b/.test(request.url));
    (allowed ? (prefix ? listing(...keys) : ok('x')) : s3Error(403, 'AccessDenied'))(response, request);
  };

  it('finds no object at the name of the folder, or at an absent key in it', async () => {
    const { store } = await storeOn([limited]);
    expect([await store.stat('s3://bucket/in'), await store.stat('s3://bucket/in/lock')]).toEqual([
      undefined,
      undefined,
    ]);
    await expect(store.get('s3://bucket/in/b')).rejects.toBeInstanceOf(ObjectMissingError);
  });

  it('is still told of a key that it is denied', async () => {
    const { store } = await storeOn([limited]);
    await expect(store.stat('s3://bucket/out')).rejects.toThrow(/`readBuckets`/);
    await expect(store.get('s3://bucket/in/locked')).rejects.toThrow(/`readBuckets`/);
  });
});

it('a denied KMS key is named as the setting to change', async () => {
  const body = '<Error><Code>AccessDenied</Code><Message>Not authorized to perform: kms:Decrypt</Message></Error>';
  const { store } = await storeOn([reply(403, body)]);
  await expect(store.get(URI)).rejects.toThrow(/KMS key.*`kmsKeys`/);
});

it("a listing's start reaches S3 through the store that routes addresses", async () => {
  const { store, received } = await storeOn([listing()]);
  for await (const _ of store.list('s3://logs', 'd299-'));
  expect(received.map(prefixOf)).toEqual(['d299-']);
});

it('a directory bucket is listed by whole folders, with no word of who pays', async () => {
  const keys = '<AccessKeyId>a</AccessKeyId><SecretAccessKey>b</SecretAccessKey><SessionToken>c</SessionToken>';
  const session = ok(`<CreateSessionResult><Credentials>${keys}</Credentials></CreateSessionResult>`);
  const { store, received } = await storeOn([
    (response, request) => (request.url.includes('session') ? session : listing())(response, request),
  ]);
  for await (const _ of store.list('s3://fast--use1-az4--x-s3/in', 'd299-'));
  const last = received.at(-1) as Received;
  expect([prefixOf(last), last.headers['x-amz-request-payer']]).toEqual(['in/', undefined]);
});

describe('parts', () => {
  function partsOf(bytes: number, size: number | undefined, memoryMb: number): number[] {
    const parts: number[] = [];
    for (let sentBytes = 0; sentBytes < bytes; sentBytes += parts[parts.length - 1]) {
      const next = nextPartBytes({ size, sentBytes, sentParts: parts.length }, uploadRoomBytes(memoryMb));
      parts.push(Math.min(next, bytes - sentBytes));
    }
    return parts.map((part) => Math.round(part / MIB));
  }

  it("are as large as the function's memory allows", () => {
    expect(partsOf(128 * MIB, 128 * MIB, 1769)).toEqual([128]);
    expect(partsOf(128 * MIB, undefined, 1769)).toEqual([8, 16, 48, 56]);
    expect(partsOf(256 * MIB, 256 * MIB, 1769)).toEqual([74, 74, 74, 35]);
    expect(partsOf(32 * MIB, 32 * MIB, 128)).toEqual([8, 8, 8, 8]);
    expect(partsOf(2 ** 42, undefined, 128).length).toBeLessThan(10_000);
  });

  it('are not used for an object of known size that fits', async () => {
    const { store, received } = await storeOn([ok()]);
    const writer = store.create(URI, { size: 9 * MIB });
    for (let n = 0; n < 9; n++) await writer.write(Buffer.alloc(MIB, n));
    await writer.commit();
    expect(received.map(({ body }) => [body.length, body[0], body.at(-1)])).toEqual([[9 * MIB, 0, 8]]);
  });
});
