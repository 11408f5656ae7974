import { gzipSync } from 'node:zlib';
import { CloudFormationClient, CreateStackCommand, GetTemplateCommand } from '@aws-sdk/client-cloudformation';
import { InvokeCommand } from '@aws-sdk/client-lambda';
import { ListMultipartUploadsCommand } from '@aws-sdk/client-s3';
import { taskContext } from 'lambda-rdd';
import { beforeAll, describe, expect, it, vi } from 'vitest';
import { execute, lambdaRdd, outputOf, projectFolder } from '../support/command.js';
import { newContext } from '../support/context.js';
import { adminLambda, adminS3, adminStore, DATA_BUCKET } from './admin.js';
import { watchCalls } from './calls.js';

const stack = 'Second';
const deploy = (...flags: string[]) => lambdaRdd(['deploy', '--backend', 'localstack', '--stack', stack, ...flags]);

beforeAll(async () => {
  await outputOf(deploy('--slots', 'on-demand', '--timeout-seconds', '12', '--environment', 'LIST=a,b=c'));
});

describe('on-demand slots', () => {
  it('give two drivers caches as wide as their jobs, which they reread with no miss, for a fee', async () => {
    const calls = watchCalls();
    const prices = { gbSecond: 0, invoke: 0, get: 0, put: 0, list: 0, tenantGb: 1024 / 1769 };
    const drivers = await Promise.all([3, 2].map((parallelism) => newContext({ stack, parallelism, prices })));
    const containers = await Promise.all(
      drivers.map(async (sc) => {
        const cached = sc.range(0, 600, 1, 6).cache();
        for (let action = 0; action < 5; action++) expect(await cached.sum()).toBe(179_700);
        return new Set(await cached.map(() => taskContext().containerId).collect());
      }),
    );
    expect(drivers.map((sc) => sc.metrics().cache)).toEqual(Array(2).fill({ hits: 30, misses: 6 }));
    expect([...containers.map(({ size }) => size), new Set(containers.flatMap((ids) => [...ids])).size]).toEqual([
      3, 2, 5,
    ]);
    expect(new Set(calls('Invoke').map(({ TenantId }) => TenantId)).size).toBe(5);
    expect(drivers.map((sc) => +sc.metrics().costUsd.toFixed(6))).toEqual([3, 2]);
  });

  it.each([
    ['Second_slot_any', undefined],
    ['Second_tasks', 'tenant'],
  ])('%s refuses the tenant id %s, as AWS documents', async (FunctionName, TenantId) => {
    await expect(adminLambda().send(new InvokeCommand({ FunctionName, TenantId }))).rejects.toMatchObject({
      name: 'InvalidParameterValueException',
    });
  });
});

it('a gzip file that takes too long is tried once, keeps what it printed, and leaves no upload', async () => {
  const input = `s3://${DATA_BUCKET}/slow/input.gz`;
  await adminStore().put(input, gzipSync(Array.from({ length: 50_000 }, (_, n) => n).join('\n')));
  const sc = await newContext({ stack });
  const calls = watchCalls();
  const printed = vi.spyOn(process.stdout, 'write');
  const slow = sc.textFile(input).map((line) => {
    if (line === '0') console.log('The first line was read.');
    while (line === '49999');
    return line.padEnd(300);
  });
  const error = await slow.saveAsTextFile(`s3://${DATA_BUCKET}/slow/output`).catch((thrown) => thrown);
  expect(printed.mock.calls.map(([text]) => text)).toContain('The first line was read.\n');
  printed.mockRestore();
  expect(error.message).toMatch(/limit of 12 s.*input\.gz is compressed.*several files.*after 1 attempt/s);
  expect(error.message).not.toContain('more partitions');
  expect(calls('CreateMultipartUpload')).toHaveLength(1);
  const open = await adminS3().send(new ListMultipartUploadsCommand({ Bucket: DATA_BUCKET, Prefix: 'slow/' }));
  expect(open.Uploads ?? []).toEqual([]);
});

it('a package that requires an ES module names the setting that mends it, which keeps the others', async () => {
  using project = projectFolder({
    'node_modules/modern/package.json':
      '{ "name": "modern", "version": "1.0.0", "type": "module", "main": "index.js" }',
    'node_modules/modern/index.js': 'export const twice = (n) => 2 * n;',
    'node_modules/older/package.json': '{ "name": "older", "version": "1.0.0", "dependencies": { "modern": "1" } }',
    'node_modules/older/index.js': "const { twice } = require('modern'); exports.double = (n) => twice(n);",
    'job.mjs': `import { createContext } from 'lambda-rdd';
      import { double } from 'older';
      const sc = await createContext({ stack: '${stack}' });
      console.log(await sc.parallelize([21], 1).map((n) => double(n) + process.env.LIST).first());
      await sc.stop();`,
  });
  const job = () => execute(process.execPath, ['job.mjs'], { cwd: project.path });
  expect((await job()).stderr).toMatch(/localstack up --stack Second --require-esm`.*SLA.*after 1 attempt/s);
  const { stdout, stderr } = await deploy('--require-esm', '--json');
  expect(stderr.match(/Changing.*/g)).toEqual(['Changing requireEsm from the default to true']);
  expect(JSON.parse(stdout)).toMatchObject({ slots: 'on-demand', timeoutSeconds: 12 });
  expect(await outputOf(job())).toBe('42a,b=c\n');
});

it.each(['deploy', 'destroy'])("%s leaves a team's own stack as it is", async (command) => {
  const cloudFormation = new CloudFormationClient();
  const StackName = `Analytics-${command}`;
  const TemplateBody = JSON.stringify({ Resources: { Reports: { Type: 'AWS::S3::Bucket' } } });
  await cloudFormation.send(new CreateStackCommand({ StackName, TemplateBody }));
  expect(await lambdaRdd([command, '--backend', 'localstack', '--stack', StackName, '--yes'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('was not made by `lambda-rdd deploy`'),
  });
  expect(await cloudFormation.send(new GetTemplateCommand({ StackName }))).toMatchObject({ TemplateBody });
});
