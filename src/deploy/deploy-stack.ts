import { mkdtemp, rm } from 'node:fs/promises';
import { devNull, tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeStack, readConcurrencyQuota, type StackInfo } from '../driver/backends/lambda/describe-stack.js';
import { LOCALSTACK_KEYS } from '../driver/backends/lambda/localstack-address.js';
import { SetupError } from '../driver/backends/lambda/setup-faults.js';
import { resolveTarget, type Target, type TargetOptions } from '../driver/backends/lambda/target.js';
import { BackendError } from '../errors.js';
import { packageRoot } from '../package-root.js';
import { cdkTools } from './cdk-tools.js';
import { readOwnStack } from './own-stack.js';
import { applyChanges, describeChanges, type StackSettings, settingsIn } from './stack-settings.js';
import { type Progress, run } from './tools.js';

export interface DestroyOptions extends Omit<TargetOptions, 'credentials'> {
  /** Go ahead without asking. On LocalStack nothing is asked. */
  readonly yes?: boolean;
  readonly progress?: Progress;
}

export interface DeployOptions extends DestroyOptions {
  /** Changes to the settings that the stack has. */
  readonly settings?: StackSettings;
  /** Run `cdk bootstrap` first, which an account needs once in each region. Default: only on LocalStack. */
  readonly bootstrap?: boolean;
}

/** Every container is a process on this machine. */
const LOCALSTACK_SETTINGS: StackSettings = { slots: 4, parallelism: 4 };

/** Deploys the packaged app through the CDK, which on AWS is given the terminal. */
export async function deployStack(options: DeployOptions): Promise<StackInfo> {
  const target = resolveTarget(options);
  const local = target.backend === 'localstack';
  await checkReachable(target);
  const template = await readOwnStack(target, 'deploy');
  const deployed = template ? settingsIn(template) : {};
  const settings = { ...(local && LOCALSTACK_SETTINGS), ...applyChanges(deployed, options.settings ?? {}) };
  if (template) for (const change of describeChanges(deployed, settings)) options.progress?.(change);
  await withApp(target, settings, options, async (cdk) => {
    if (options.bootstrap ?? local) {
      options.progress?.('Bootstrapping the CDK');
      await cdk('bootstrap the CDK', 'bootstrap');
    }
    options.progress?.(`Deploying ${target.stack}`);
    const approval = local || options.yes ? ['--require-approval', 'never'] : [];
    await cdk(`deploy ${target.stack}`, 'deploy', ...approval).catch((error: Error) => {
      if (options.bootstrap ?? local) throw error;
      throw new BackendError(`${error.message} If the CDK was never used in this account and region, add --bootstrap.`);
    });
  });
  return describeStack(target);
}

/** Removes the stack, all but its checkpoint bucket. Gives false if there was none. */
export async function destroyStack(options: DestroyOptions): Promise<boolean> {
  const target = resolveTarget(options);
  await checkReachable(target);
  if (!(await readOwnStack(target, 'destroy'))) return false;
  await withApp(target, {}, options, async (cdk) => {
    options.progress?.(`Destroying ${target.stack}`);
    const approval = target.backend === 'localstack' || options.yes ? ['--force'] : [];
    await cdk(`destroy ${target.stack}`, 'destroy', ...approval);
  });
  return true;
}

type Cdk = (purpose: string, ...args: string[]) => Promise<void>;

/** Synthesizes once, in an empty folder, so that no cdk.json of the user's applies and no path meets a shell. */
async function withApp(
  target: Target,
  settings: StackSettings,
  { progress }: DestroyOptions,
  use: (cdk: Cdk) => Promise<void>,
) {
  const { cli, modules } = await cdkTools(progress);
  const cwd = await mkdtemp(join(tmpdir(), 'lambda-rdd-cdk-'));
  const env = cdkEnvironment(target, cwd);
  try {
    const context = JSON.stringify({ ...settings, stack: target.stack });
    await run(`prepare the stack ${target.stack}`, [process.execPath, join(packageRoot(), 'dist/cdk-app.cjs')], {
      cwd,
      env: { ...env, NODE_PATH: modules, CDK_OUTDIR: 'cdk.out', CDK_CONTEXT_JSON: context },
    });
    const command = [process.execPath, cli, '--no-notices', '--app', 'cdk.out'];
    await use((purpose, ...args) =>
      run(purpose, [...command, ...args], { cwd, env, interactive: target.backend === 'aws' }),
    );
  } finally {
    await rm(cwd, { recursive: true, force: true });
  }
}

/** Our own words for no credentials, no region or no server, before anything is installed. */
async function checkReachable(target: Target): Promise<void> {
  await readConcurrencyQuota(target).catch((error) => {
    // The CDK deploys through roles of its own, so the caller need have no right to ask this.
    if (!(error instanceof SetupError && error.problem === 'permission')) throw error;
  });
}

function cdkEnvironment({ backend, region, endpoint }: Target, folder: string): NodeJS.ProcessEnv {
  const ours = {
    ...(region && { AWS_REGION: region }),
    ...(endpoint && { AWS_ENDPOINT_URL: endpoint, AWS_ENDPOINT_URL_S3: endpoint }),
    AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED: 'true',
    CDK_DISABLE_CLI_TELEMETRY: 'true',
    CDK_DISABLE_VERSION_CHECK: '1',
  };
  if (backend === 'aws') return { ...process.env, ...ours };
  const unrelated = Object.entries(process.env).filter(([name]) => !/^(AWS_|AMAZON_|CDK_)|_proxy$/i.test(name));
  return {
    ...Object.fromEntries(unrelated),
    ...ours,
    AWS_ACCESS_KEY_ID: LOCALSTACK_KEYS.accessKeyId,
    AWS_SECRET_ACCESS_KEY: LOCALSTACK_KEYS.secretAccessKey,
    AWS_CONFIG_FILE: devNull,
    AWS_SHARED_CREDENTIALS_FILE: devNull,
    AWS_EC2_METADATA_DISABLED: 'true',
    CDK_HOME: folder,
  };
}
