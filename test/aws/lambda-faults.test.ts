import { afterEach, describe, expect, it, onTestFinished, vi } from 'vitest';
import { describeStack } from '../../src/driver/backends/lambda/describe-stack.js';
import { createLambdaBackend } from '../../src/driver/backends/lambda/lambda-backend.js';
import { resolveTarget } from '../../src/driver/backends/lambda/target.js';
import { encodeMessage } from '../../src/protocol/message.js';
import { PROTOCOL_VERSION } from '../../src/protocol/task.js';
import { type Answer, cutOff, fakeServer, hangUp, reply, s3Error } from './fake-server.js';

const json = (status: number, body: unknown, headers = {}) => reply(status, JSON.stringify(body), headers);
const refusal = (status: number, type: string, body = {}, headers = {}) =>
  json(status, { message: 'No', ...body }, { 'x-amzn-errortype': type, ...headers });
const crash = (errorType: string | undefined, errorMessage: string) =>
  json(200, { errorType, errorMessage }, { 'x-amz-function-error': 'Unhandled' });
const stackOf = (protocol = PROTOCOL_VERSION) => {
  const deployment = { protocol, slots: 2, parallelism: 9, ephemeralBucket: 'scratch', checkpointBucket: 'kept' };
  const Variables = { LAMBDA_RDD_DEPLOYMENT: JSON.stringify(deployment) };
  return json(200, { MemorySize: 512, Timeout: 30, Architectures: ['arm64'], Environment: { Variables } });
};
const noKey = s3Error(404, 'NoSuchKey');
const done = json(200, {
  protocol: PROTOCOL_VERSION,
  reply: { base64: encodeMessage({ containerId: 'c' }).toString('base64') },
});
const emptyList = reply(200, '<ListBucketResult/>');

const open = (settings: object) =>
  createLambdaBackend({ name: 'aws', contextId: 'ctx', stack: 'Rdd', print() {}, async stop() {}, ...settings });

async function backendOn(answer: Answer, options = {}) {
  const server = await fakeServer(stackOf(), noKey, (response, request) =>
    (request.url.includes('/invocations') ? answer : emptyList)(response, request),
  );
  const backend = await open({ ...server.settings, ...options });
  onTestFinished(() => backend.close());
  const invoke = (slot?: number, signal = new AbortController().signal) =>
    backend.invoker.invoke({ context: { root: backend.root } } as never, { slot, signal });
  return { backend, invoke, invocations: () => server.received.filter(({ url }) => url.includes('/invocations')) };
}

afterEach(() => vi.unstubAllEnvs());

describe('an invocation that fails', () => {
  const exit = (reason: string) => `RequestId: 1a2b Error: Runtime exited with error: ${reason}`;
  const throttle = (Reason: string) => refusal(429, 'TooManyRequestsException', { Reason });
  const named = (status: number, names: string, fault: string, advice: RegExp) =>
    names.split(' ').map((name) => [name, refusal(status, `${name}Exception`), fault, advice] as const);
  const broken = (names: string) =>
    names.split(' ').map((name) => [name, crash(name, 'Cannot'), 'fatal', /lambda-rdd deploy --stack Rdd/] as const);

  it.each([
    ['a throw', crash('TypeError', 'x is not a function'), 'died', /TypeError: x is not a function/],
    ['a timeout', crash('Sandbox.Timedout', 'Task timed out after 30.00 seconds'), 'timeout', /30 s.*`timeout`/],
    ['an older timeout', crash(undefined, '2020 1a2b Task timed out after 30.00 seconds'), 'timeout', /`timeout`/],
    ['taskTimeoutMs', crash('Runtime.ExitError', exit('signal: alarm clock')), 'timeout', /5000 ms.*`taskTimeoutMs`/],
    ['no memory', crash('Runtime.OutOfMemory', exit('signal: killed')), 'out-of-memory', /512 MB.*`memoryMb`/],
    ['a full heap', crash('Runtime.ExitError', exit('signal: aborted')), 'out-of-memory', /`memoryMb`/],
    ['a kill', crash('Runtime.ExitError', exit('signal: killed')), 'died', /signal: killed.*`memoryMb`/],
    ['an exit', crash('Runtime.ExitError', exit('exit status 1')), 'died', /exit status 1.*process\.exit/],
    ['a stray promise', crash('Runtime.UnhandledPromiseRejection', 'Error: late'), 'died', /late.*not awaited/],
    ['an error that is not JSON', reply(200, 'gone', { 'x-amz-function-error': 'Unhandled' }), 'died', /gone/],
    ...broken('Function.ResponseSizeTooLarge Runtime.JSONStringifyError'),
    ...broken('Runtime.ImportModuleError Runtime.HandlerNotFound Runtime.UserCodeSyntaxError'),
    ...['ConcurrentInvocation', 'FunctionInvocationRate', 'CallerRate'].map(
      (limit) => [limit, throttle(`${limit}LimitExceeded`), 'throttled', /Service Quotas/] as const,
    ),
    ...['ReservedFunctionConcurrentInvocation', 'ReservedFunctionInvocationRate'].map(
      (limit) => [limit, throttle(`${limit}LimitExceeded`), 'throttled', /reserved concurrency/] as const,
    ),
    ...named(500, 'Service', 'unavailable', /Lambda failed.*AWS's status/),
    ...named(502, 'ResourceNotReady ENINotReady EC2Throttled', 'throttled', /not ready/),
    ...named(409, 'ResourceConflict CodeArtifactUserPending', 'throttled', /not ready/),
    ...named(
      502,
      'KMSAccessDenied KMSDisabled InvalidZipFile InvalidRuntime InvalidSubnetID EC2AccessDenied',
      'fatal',
      /cannot start/,
    ),
    ...named(404, 'ResourceNotFound', 'fatal', /no stack Rdd/),
    ...named(400, 'InvalidParameterValue InvalidRequestContent', 'fatal', /refused a task/),
    ...named(400, 'RecursiveInvocation', 'fatal', /outside tasks/),
    ...named(413, 'RequestEntityTooLarge RequestTooLarge', 'fatal', /too large/),
    ...named(403, 'AccessDenied', 'fatal', /driver policy/),
    ...named(403, 'ExpiredToken UnrecognizedClient', 'fatal', /AWS_PROFILE/),
    ['a reset', hangUp, 'unavailable', /connection to Lambda broke/],
    ['a reset in mid-response', cutOff(200, '{"protocol":1}', 5), 'unavailable', /connection to Lambda broke/],
    ['a newer handler', json(200, { protocol: PROTOCOL_VERSION + 1 }), 'fatal', /Upgrade lambda-rdd/],
    ["someone else's function", json(200, null), 'fatal', /not lambda-rdd's/],
    ['a lost parcel', json(200, { protocol: PROTOCOL_VERSION, undelivered: 'Gone.' }), 'undelivered', /Gone/],
  ])('%s is sent once, and says what to change', async (_, answer, fault, advice) => {
    const { invoke, invocations } = await backendOn(answer, { taskTimeoutMs: 5000 });
    await expect(invoke()).rejects.toMatchObject({
      name: 'InvokeError',
      fault,
      message: expect.stringMatching(advice),
    });
    expect(invocations()).toHaveLength(1);
  });

  it('passes on how long Lambda asks it to wait', async () => {
    const { invoke } = await backendOn(refusal(429, 'TooManyRequestsException', {}, { 'retry-after': '3' }));
    await expect(invoke()).rejects.toMatchObject({ fault: 'throttled', details: { retryAfterMs: 3000 } });
  });
});

describe('the invoker', () => {
  it('addresses a slot by its function, and other tasks to the plain one', async () => {
    const { invoke, invocations } = await backendOn(done);
    expect([await invoke(1), await invoke()]).toMatchObject([{ containerId: 'c' }, { containerId: 'c' }]);
    expect(invocations().map(({ url }) => url.split('/')[3])).toEqual(['Rdd_slot_1', 'Rdd_tasks']);
  });

  it("has more invocations in flight than the SDK's 50 sockets", async () => {
    const held: (() => unknown)[] = [];
    const { invoke } = await backendOn((response, request) => {
      if (held.push(() => done(response, request)) === 120) for (const release of held) release();
    });
    expect(await Promise.all(Array.from({ length: 120 }, () => invoke()))).toHaveLength(120);
  });

  it('keeps an aborted call pending while it runs, and sends none that was aborted before', async () => {
    const abort = new AbortController();
    const { invoke, invocations } = await backendOn((response, request) => {
      abort.abort();
      setTimeout(() => done(response, request), 50);
    });
    expect(await invoke(0, abort.signal)).toMatchObject({ containerId: 'c' });
    await expect(invoke(0, abort.signal)).rejects.toMatchObject({ fault: 'unavailable' });
    expect(invocations()).toHaveLength(1);
  });
});

describe('finding the stack', () => {
  it('takes its settings from the plain function, through throttling', async () => {
    const { settings } = await fakeServer(refusal(429, 'TooManyRequestsException'), stackOf(), noKey, emptyList);
    const backend = await open(settings);
    expect(backend).toMatchObject({
      root: 's3://scratch/ctx',
      checkpointDir: 's3://kept/checkpoints',
      parallelism: 9,
      memoryMb: 512,
      architecture: 'arm64',
      invoker: { slots: 2, elastic: true },
    });
    await backend.close();
  });

  it.each([
    ['no stack', [refusal(404, 'ResourceNotFoundException')], /no stack Rdd .*lambda-rdd deploy --stack Rdd/],
    ['no permission', [refusal(403, 'AccessDeniedException')], /DriverPolicyArn/],
    ['stale keys', [refusal(403, 'ExpiredTokenException')], /aws sso login/],
    ['another protocol', [stackOf(0)], /protocol version 0.*Update the stack/],
    ["someone else's function", [json(200, {})], /not lambda-rdd's/],
    ['a denied bucket', [stackOf(), s3Error(403, 'AccessDenied')], /ephemeral bucket.*denied.*DriverPolicyArn/],
    ['a deleted bucket', [stackOf(), s3Error(404, 'NoSuchBucket')], /deploy it again/],
  ])('says what to do about %s', async (_, answers, advice) => {
    const { settings } = await fakeServer(...answers);
    await expect(open(settings)).rejects.toMatchObject({
      name: 'BackendError',
      message: expect.stringMatching(advice),
    });
  });

  it('says what to do without credentials or a region', async () => {
    const { settings } = await fakeServer(stackOf());
    for (const name of Object.keys(process.env).filter((name) => name.startsWith('AWS_'))) vi.stubEnv(name, undefined);
    for (const name of ['AWS_CONFIG_FILE', 'AWS_SHARED_CREDENTIALS_FILE']) vi.stubEnv(name, '/dev/null');
    vi.stubEnv('AWS_EC2_METADATA_DISABLED', 'true');
    await expect(open({ ...settings, credentials: undefined })).rejects.toThrow(
      /no usable AWS credentials.*AWS_PROFILE/,
    );
    await expect(open({ ...settings, region: undefined })).rejects.toThrow(/Set AWS_REGION/);
  });

  it('says how to start LocalStack', async () => {
    const { settings, close } = await fakeServer(stackOf());
    close();
    await expect(open({ ...settings, name: 'localstack' })).rejects.toThrow(/not running at http.*localstack up/);
    vi.stubEnv('AWS_ENDPOINT_URL', settings.endpoint);
    await expect(describeStack({ backend: 'localstack' })).rejects.toThrow(/unset AWS_ENDPOINT_URL/);
  });
});

describe('the localstack backend', () => {
  it("signs with dummy keys, whatever the environment's are", async () => {
    const { settings, received } = await fakeServer(stackOf(), noKey, emptyList);
    vi.stubEnv('AWS_ENDPOINT_URL', settings.endpoint);
    vi.stubEnv('AWS_ACCESS_KEY_ID', 'REAL');
    vi.stubEnv('AWS_SECRET_ACCESS_KEY', 'real');
    await (await open({ name: 'localstack' })).close();
    expect(received.map(({ headers }) => /Credential=(\w+)/.exec(headers.authorization ?? '')?.[1])).toEqual([
      'test',
      'test',
      'test',
    ]);
  });

  it('waits for a server that is still loading its Lambda service', async () => {
    const slowly: Answer = (response, request) => setTimeout(() => stackOf()(response, request), 5500);
    const { settings } = await fakeServer(slowly);
    expect(await describeStack({ ...settings, backend: 'localstack' })).toMatchObject({ slots: 2 });
  });

  it('takes only a loopback endpoint from the environment, and none of AWS from anywhere', () => {
    vi.stubEnv('AWS_ENDPOINT_URL', 'https://127.0.0.1.example.invalid');
    expect(resolveTarget({ backend: 'localstack' }).endpoint).toMatch(/^http:\/\/127\.0\.0\.1:\d+$/);
    expect(() => resolveTarget({ backend: 'localstack', endpoint: 'https://example.amazonaws.com' })).toThrow(
      /real AWS/,
    );
  });
});
