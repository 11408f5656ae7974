import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { VersionConflictError } from '../../src/storage/object-store.js';
import { createS3Store } from '../../src/storage/s3/s3-store.js';
import { type Answer, cutOff, fakeServer, hangUp, type Received, reply, s3Error, silence } from './fake-server.js';

const URI = 's3://bucket/key';
const MIB = 1024 * 1024;
const ok = (body = '', headers = {}) => reply(200, body, { etag: '"v1"', ...headers });
const signedFor = ({ headers }: Received) => /Credential=test\/\d+\/([\w-]+)/.exec(headers.authorization ?? '')?.[1];

async function storeOn(...answers: Answer[]) {
  const server = await fakeServer(...answers);
  const store = createS3Store(server.settings);
  onTestFinished(() => store.close());
  return { ...server, store };
}

afterEach(() => vi.restoreAllMocks());

describe('reads', () => {
  it('retries throttling, server errors and broken connections, and counts each try', async () => {
    const { store } = await storeOn(s3Error(503, 'SlowDown'), s3Error(500, 'InternalError'), hangUp, ok('data'));
    expect(String(await store.get(URI))).toBe('data');
    expect(store.requests).toEqual({ get: 4, put: 0, list: 0, delete: 0 });
  });

  it('survives a burst in which every request fails at once, on a bounded number of sockets', async () => {
    const failed = new Set<string>();
    const { store, sockets, received } = await storeOn((response, request) => {
      (failed.has(request.url) ? ok('x') : s3Error(503, 'SlowDown'))(response, request);
      failed.add(request.url);
    });
    const bodies = await Promise.all(Array.from({ length: 200 }, (_, n) => store.get(`${URI}${n}`)));
    expect(bodies.join('')).toBe('x'.repeat(200));
    await vi.waitFor(() => expect(store.requests.get).toBe(received.length));
    expect(sockets.opened).toBeLessThan(160);
  });

  it('gives up on endless throttling, and says what to change', async () => {
    vi.spyOn(Math, 'random').mockReturnValue(0);
    const { store } = await storeOn(s3Error(503, 'SlowDown'));
    await expect(store.get(URI)).rejects.toThrow(/Cannot read s3:\/\/bucket\/key .*lower `parallelism`/);
  });

  it.each([{}, { 'x-amz-checksum-crc32': 'poTHxg==' }])('resumes a body that is cut off (%o)', async (checksum) => {
    const { store, received } = await storeOn(
      cutOff(200, '0123456789', 4, { etag: '"v1"', ...checksum }),
      (response, request) => {
        const from = Number(/\d+/.exec(request.headers.range ?? '0'));
        reply(206, '0123456789'.slice(from), { etag: '"v1"', 'content-range': `bytes ${from}-9/10` })(
          response,
          request,
        );
      },
    );
    expect(String(await store.get(URI))).toBe('0123456789');
    expect(received[1].headers).toMatchObject({ range: 'bytes=4-', 'if-match': '"v1"' });
  });

  it('never joins two versions of an object', async () => {
    const { store } = await storeOn(cutOff(200, '0123456789', 4, { etag: '"v1"' }), s3Error(412, 'PreconditionFailed'));
    await expect(store.get(URI)).rejects.toBeInstanceOf(VersionConflictError);
  });

  it('refuses a body that fails its checksum, or that is not the range asked for', async () => {
    const { store } = await storeOn(ok('0123456789', { 'x-amz-checksum-crc32': 'AAAAAA==' }), ok('0123456789'));
    await expect(store.get(URI)).rejects.toThrow(/Checksum mismatch/);
    await expect(store.get(URI, { range: { start: 2, end: 5 } })).rejects.toThrow(/must support range requests/);
    await expect(store.get(URI, { range: { start: 0, end: 5 } })).rejects.toThrow(/must support range requests/);
  });

  it('sends no empty or backwards range', async () => {
    const { store, received } = await storeOn(ok('whole'));
    for (const end of [3, 2]) expect(await store.get(URI, { range: { start: 3, end } })).toHaveLength(0);
    expect(received).toEqual([]);
  });

  it.each([{}, { 'x-amz-checksum-crc32': 'AAAAAA==' }])(
    'frees the socket of an abandoned stream (%o)',
    async (checksum) => {
      const { store, sockets } = await storeOn((response) =>
        response.writeHead(200, { 'content-length': 99, ...checksum }).write('start'),
      );
      for await (const _ of store.stream(URI)) break;
      await vi.waitFor(() => expect(sockets.closed).toBe(1));
    },
  );

  it('hedges a read that stalls, counts both requests, and hangs up on the loser', async () => {
    const { store, sockets } = await storeOn(ok('quick'), silence, ok('hedged'));
    await store.get(URI);
    expect(String(await store.get(URI))).toBe('hedged');
    expect(store.requests.get).toBe(3);
    await vi.waitFor(() => expect(sockets.closed).toBe(1), 5000);
  });

  it('hedges only a few reads when all are slow', async () => {
    const { store } = await storeOn(ok(), (response, request) => setTimeout(() => ok()(response, request), 500));
    await store.get(URI);
    await Promise.all(Array.from({ length: 40 }, () => store.get(URI)));
    expect(store.requests.get).toBeLessThanOrEqual(1 + 40 + 4);
  });
});

describe('buckets of others', () => {
  it('learns the region of a bucket once', async () => {
    const { store, received } = await storeOn(reply(301, '', { 'x-amz-bucket-region': 'eu-west-2' }), ok('x'));
    await store.stat(URI);
    await store.get(URI);
    await store.get('s3://other/key');
    expect(received.map(signedFor)).toEqual(['us-east-1', 'eu-west-2', 'eu-west-2', 'us-east-1']);
  });

  it('reads a public bucket unsigned once a signed read is refused, and still signs writes', async () => {
    const { store, received } = await storeOn(s3Error(403, 'AccessDenied'), ok('x'));
    await store.get(URI);
    await store.get(URI);
    await store.put(URI, Buffer.from('x'));
    expect(received.map(signedFor)).toEqual(['us-east-1', undefined, undefined, 'us-east-1']);
  });

  it('reads a public bucket with no credentials, and asks for some to write', async () => {
    const { settings } = await fakeServer(ok('open'));
    const credentials = () => Promise.reject(Object.assign(new Error('None'), { name: 'CredentialsProviderError' }));
    const store = createS3Store({ ...settings, credentials });
    expect(String(await store.get(URI))).toBe('open');
    await expect(store.put(URI, Buffer.from('x'))).rejects.toThrow(/no usable AWS credentials.*AWS_PROFILE/);
    expect(store.requests).toMatchObject({ get: 1, put: 0 });
  });

  it('agrees to pay a requester-pays bucket', async () => {
    const { store, received } = await storeOn(ok('<ListBucketResult/>'));
    await store.get(URI);
    await store.stat(URI);
    for await (const _ of store.list(URI));
    expect(received.map(({ headers }) => headers['x-amz-request-payer'])).toEqual(Array(3).fill('requester'));
  });

  it('names the grant that a denied request needs, and never calls a denied key missing', async () => {
    const { store } = await storeOn(s3Error(403, 'AccessDenied'));
    await expect(store.get(URI)).rejects.toThrow(/s3:GetObject and s3:ListBucket.*`readBuckets`/);
    await expect(store.stat(URI)).rejects.toThrow(/HTTP 403.*`readBuckets`/);
    await expect(store.put(URI, Buffer.from('x'))).rejects.toThrow(/s3:PutObject.*`writeBuckets`/);
  });

  it('says so when the bucket or the endpoint is not there', async () => {
    const { store, close } = await storeOn(s3Error(404, 'NoSuchBucket', { connection: 'close' }));
    await expect(store.get(URI)).rejects.toThrow(/Check the name of the bucket bucket/);
    close();
    await expect(store.get(URI)).rejects.toThrow(/ECONNREFUSED.*`endpoint`/);
    expect(store.requests.get).toBe(1);
  });
});

describe('writes', () => {
  const started = ok('<InitiateMultipartUploadResult><UploadId>u</UploadId></InitiateMultipartUploadResult>');
  const headOf = (write: () => Received): Answer => {
    const name = 'x-amz-meta-lambda-rdd-write';
    return (response, request) => ok('', { [name]: write().headers[name] })(response, request);
  };

  it('sends large bodies plainly, with a checksum, on one connection', async () => {
    const { store, received, sockets } = await storeOn(ok());
    for (let n = 0; n < 3; n++) await store.put(URI, Buffer.alloc(3 * MIB));
    expect(sockets.opened).toBe(1);
    expect(received[0].body).toHaveLength(3 * MIB);
    expect(received[0].headers).toHaveProperty('x-amz-checksum-crc32');
    expect(received[0].headers).not.toHaveProperty('expect');
  });

  it('retries a swap that met a race, and recognises its own write after a lost answer', async () => {
    const { store, received } = await storeOn(
      s3Error(409, 'ConditionalRequestConflict'),
      hangUp,
      s3Error(412, 'PreconditionFailed'),
      headOf(() => received[1]),
    );
    await store.put(URI, Buffer.from('x'), { ifVersion: null });
    expect(received.map(({ method }) => method)).toEqual(['PUT', 'PUT', 'PUT', 'HEAD']);
  });

  it("does not take another's write for its own", async () => {
    const { store } = await storeOn(hangUp, s3Error(412, 'PreconditionFailed'), ok());
    await expect(store.put(URI, Buffer.from('x'), { ifVersion: '"v0"' })).rejects.toBeInstanceOf(VersionConflictError);
  });

  it('repeats a part, and a completion that fails inside a 200 or loses its answer', async () => {
    const { store, received } = await storeOn(
      started,
      hangUp,
      ok(),
      s3Error(200, 'InternalError'),
      hangUp,
      s3Error(404, 'NoSuchUpload'),
      headOf(() => received[0]),
    );
    const writer = store.create(URI);
    await writer.write(Buffer.alloc(8 * MIB));
    await writer.commit();
    expect(store.requests).toMatchObject({ put: 6, get: 1 });
  });

  it('aborts an upload whose part is refused', async () => {
    const { store, received } = await storeOn(started, s3Error(403, 'AccessDenied'), reply(204));
    const writer = store.create(URI);
    await writer.write(Buffer.alloc(8 * MIB));
    await expect(writer.commit()).rejects.toThrow(/Cannot write/);
    await writer.abort();
    expect(received.at(-1)).toMatchObject({ method: 'DELETE', url: expect.stringContaining('uploadId=u') });
  });

  it('copies an object of more than 5 GiB in parts', async () => {
    const { store, received } = await storeOn(
      s3Error(400, 'InvalidRequest'),
      ok('', { 'content-length': 5 * 1024 * MIB + 1 }),
      started,
      ok('<Result><ETag>"part"</ETag></Result>'),
    );
    await (await store.s3()).copy({ uri: URI, version: '"v"' }, `${URI}2`);
    const ranges = received.flatMap(({ headers }) => headers['x-amz-copy-source-range'] ?? []);
    expect(ranges).toHaveLength(6);
    expect(ranges).toEqual(expect.arrayContaining(['bytes=0-1073741823', 'bytes=5368709120-5368709120']));
  });
});

describe('listing and deleting', () => {
  const page = (keys: string[], next?: string) =>
    ok(`<ListBucketResult><EncodingType>url</EncodingType><IsTruncated>${next !== undefined}</IsTruncated>
      <NextContinuationToken>${next}</NextContinuationToken>
      ${keys.map((key) => `<Contents><Key>${key}</Key><Size>1</Size></Contents>`).join('')}</ListBucketResult>`);
  const refused = (key: string, code: string) =>
    ok(`<DeleteResult><Error><Key>${key}</Key><Code>${code}</Code></Error></DeleteResult>`);
  const keysIn = ({ body }: Received) => [...String(body).matchAll(/<Key>(.*?)<\/Key>/g)].map((match) => match[1]);

  it('goes on past short and empty pages, decodes keys, and skips folder markers', async () => {
    const { store } = await storeOn(page(['in/', 'in/a+b%2Bc'], 't1'), page([], 't2'), page(['in/%E4%B8%AD']));
    const uris = [];
    for await (const { uri } of store.list('s3://bucket/in')) uris.push(uri);
    expect(uris).toEqual(['s3://bucket/in/a b+c', 's3://bucket/in/中']);
  });

  it('lists only the keys that start as hinted', async () => {
    const { store, received } = await storeOn(page([]));
    for (const folder of ['s3://bucket', 's3://bucket/in']) for await (const _ of store.list(folder, 'log-'));
    expect(received.map(({ url }) => new URLSearchParams(url).get('prefix'))).toEqual(['log-', 'in/log-']);
  });

  it('deletes a thousand keys a request, and sends no empty list', async () => {
    const { store, received } = await storeOn(ok('<DeleteResult/>'));
    await store.delete([]);
    await store.delete(Array.from({ length: 2001 }, (_, n) => `${URI}${n}`));
    expect(received.map((request) => keysIn(request).length)).toEqual([1000, 1000, 1]);
  });

  it('retries the keys that failed inside a 200, and reports a denied one', async () => {
    const { store, received } = await storeOn(refused('b', 'InternalError'), refused('b', 'AccessDenied'));
    await expect(store.delete(['s3://bucket/a', 's3://bucket/b'])).rejects.toThrow(/bucket\/b .*s3:DeleteObject/);
    expect(received.map(keysIn)).toEqual([['a', 'b'], ['b']]);
  });
});
