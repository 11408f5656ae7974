import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { deployStack, describeStack, destroyStack } from '../../src/deploy/operations.js';
import { applyChanges, describeChanges, settingsIn } from '../../src/deploy/stack-settings.js';
import { type Answer, fakeServer, reply } from './fake-server.js';

/** As `lambda-rdd deploy` of protocol 1 made it. */
const OLD = JSON.parse(readFileSync(join(import.meta.dirname, 'fixtures/stack-protocol-1.json'), 'utf8'));
const USERS = { ...OLD, Description: undefined };

const holding = (template: unknown) => {
  const text = typeof template === 'string' ? template : JSON.stringify(template);
  const body = `<TemplateBody>${text.replaceAll('&', '&amp;').replaceAll('<', '&lt;')}</TemplateBody>`;
  return reply(200, `<GetTemplateResponse><GetTemplateResult>${body}</GetTemplateResult></GetTemplateResponse>`);
};
const refusing = (status: number, code: string, message: string) =>
  reply(status, `<ErrorResponse><Error><Code>${code}</Code><Message>${message}</Message></Error></ErrorResponse>`);
const noStack = refusing(400, 'ValidationError', 'Stack with id Rdd does not exist');
const denied = refusing(403, 'AccessDenied', 'No');
const noFunction = reply(404, '{}', { 'x-amzn-errortype': 'ResourceNotFoundException' });
const functionOf = (deployment: object) =>
  reply(200, JSON.stringify({ Environment: { Variables: { LAMBDA_RDD_DEPLOYMENT: JSON.stringify(deployment) } } }));

async function account(cloudFormation: Answer, lambda = noFunction) {
  const { settings, received } = await fakeServer((response, request) => {
    const answer = request.url.includes('account-settings') ? reply(200, '{}') : lambda;
    (request.method === 'POST' ? cloudFormation : answer)(response, request);
  });
  vi.stubEnv('AWS_ENDPOINT_URL', settings.endpoint);
  const changes = () => received.filter(({ method, body }) => method !== 'GET' && !body.includes('GetTemplate'));
  return { target: { ...settings, backend: 'aws', stack: 'Rdd', yes: true } as const, changes };
}

afterEach(() => vi.unstubAllEnvs());

describe.each([deployStack, destroyStack])('%o', (command) => {
  it.each([
    ["a user's stack that holds the construct", holding(USERS)],
    ['the packaged stack with a resource added', holding({ ...OLD, Resources: { ...OLD.Resources, Reports: {} } })],
    ['a stack in YAML', holding('Resources:\n  Reports:\n    Type: AWS::S3::Bucket')],
    ['a construct whose name is not that of its stack', noStack, functionOf({ protocol: 1 })],
  ])('refuses %s', async (_, cloudFormation, lambda?) => {
    const { target, changes } = await account(cloudFormation, lambda);
    await expect(command(target)).rejects.toThrow(/not made by `lambda-rdd deploy`.*Nothing was changed.*`cdk deploy`/);
    expect(changes()).toEqual([]);
  });

  it('refuses a stack that it may not look at', async () => {
    const { target, changes } = await account(denied);
    await expect(command(target)).rejects.toThrow(/nothing was changed. Allow cloudformation:GetTemplate/);
    expect(changes()).toEqual([]);
  });
});

it('destroy says when there is no stack', async () => {
  expect(await destroyStack((await account(noStack)).target)).toBe(false);
});

describe('the advice for a stack of another version', () => {
  const COMMAND = /with `npx lambda-rdd deploy --stack Rdd --region us-east-1 --endpoint \S+`\.$/;
  const APP = /with `cdk deploy` in the CDK app that holds its LambdaRdd construct\.$/;

  it.each([
    ['the command made it', { protocol: 99, madeBy: 'command' }, denied, COMMAND],
    ['an app made it', { protocol: 99, madeBy: 'app' }, denied, APP],
    ['an old command made it', { protocol: 1 }, holding(OLD), COMMAND],
    ['an old app made it', { protocol: 1 }, holding(USERS), APP],
    ['nothing tells', { protocol: 1 }, denied, /lambda-rdd deploy.*or `cdk deploy`, if/],
  ])('fits when %s', async (_, deployment, cloudFormation, advice) => {
    const { target } = await account(cloudFormation, functionOf(deployment));
    await expect(describeStack(target)).rejects.toThrow(advice);
  });
});

describe('settings', () => {
  it('are read back from a stack of protocol 1', () => {
    expect(settingsIn(OLD)).toEqual({
      slots: '1',
      parallelism: '9',
      memoryMb: 512,
      timeoutSeconds: 60,
      tempStorageMb: 1024,
      architecture: 'x86_64',
      ephemeralDays: 3,
      readBuckets: 'books,web.logs',
      writeBuckets: 'out',
      checkpointBucket: 'old-one',
      layers: 'arn:aws:lambda:us-east-1:111111111111:layer:sharp:1',
    });
  });

  it('are kept unless they are changed or emptied, and a change shows no secret', () => {
    const before = { slots: '8', memoryMb: 512, layers: 'arn', environment: { OLD: 'x', KEPT: 'y' } };
    const changes = { slots: undefined, memoryMb: '1024', layers: '', environment: { OLD: '', TOKEN: 'secret' } };
    const after = applyChanges(before, changes);
    expect(after).toEqual({ slots: '8', memoryMb: '1024', environment: { KEPT: 'y', TOKEN: 'secret' } });
    expect(describeChanges(before, after)).toEqual([
      'Changing memoryMb from 512 to 1024',
      'Changing layers from arn to the default',
      'Changing environment from OLD,KEPT to KEPT,TOKEN',
    ]);
  });
});
