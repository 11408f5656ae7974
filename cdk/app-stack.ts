import { type App, Duration, Stack } from 'aws-cdk-lib';
import { Architecture, LayerVersion } from 'aws-cdk-lib/aws-lambda';
import { COMMAND_DESCRIPTION, DEFAULT_STACK, SETTINGS_METADATA } from '../src/protocol/lambda-stack.js';
import { LambdaRdd } from './lambda-rdd.js';

const ARCHITECTURES = [Architecture.ARM_64, Architecture.X86_64];

/** Reads settings from an app's context, where most are text, and remembers those that were given. */
class ContextSettings {
  readonly #given: Record<string, unknown> = {};
  readonly #app: App;

  constructor(app: App) {
    this.#app = app;
  }

  text(key: string): string | undefined {
    return this.#read(key)?.toString();
  }

  list(key: string): string[] | undefined {
    return this.text(key)
      ?.split(/\s*,\s*/)
      .filter(Boolean);
  }

  number(key: string, alternative = ''): number | undefined {
    const value = this.text(key);
    if (value === undefined) return undefined;
    if (/^[1-9]\d*$/.test(value)) return Number(value);
    throw new RangeError(`LambdaRdd: \`${key}\` must be a whole number above 0${alternative}, not '${value}'.`);
  }

  oneOf(key: string, choices: readonly string[]): string | undefined {
    const value = this.text(key);
    if (value === undefined || choices.includes(value)) return value;
    throw new RangeError(`LambdaRdd: \`${key}\` must be ${choices.join(' or ')}, not '${value}'.`);
  }

  /** From `cdk deploy -c` it comes as JSON. */
  variables(key: string): Record<string, string> | undefined {
    const value = this.#read(key);
    if (typeof value === 'string') this.#given[key] = JSON.parse(value);
    return this.#given[key] as Record<string, string> | undefined;
  }

  /** As JSON in ASCII, since CloudFormation gives other characters back as question marks. */
  record(): string {
    const escaped = (character: string) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`;
    return JSON.stringify(this.#given).replace(/[^ -~]/g, escaped);
  }

  #read(key: string): unknown {
    this.#given[key] = this.#app.node.tryGetContext(key);
    return this.#given[key];
  }
}

/** A stack with one LambdaRdd, set up from the app's context: `cdk deploy -c slots=8 -c readBuckets=logs,books`. */
export function addStack(app: App): Stack {
  const settings = new ContextSettings(app);
  const architecture = settings.oneOf('architecture', ['arm64', 'x86_64']);
  const timeoutSeconds = settings.number('timeoutSeconds');
  const name = app.node.tryGetContext('stack')?.toString() ?? (process.env.LAMBDA_RDD_STACK || DEFAULT_STACK);
  const stack = new Stack(app, name, { description: COMMAND_DESCRIPTION });
  new LambdaRdd(stack, 'Rdd', {
    slots: settings.text('slots') === 'on-demand' ? 'on-demand' : settings.number('slots', ' or on-demand'),
    parallelism: settings.number('parallelism'),
    memoryMb: settings.number('memoryMb'),
    timeout: timeoutSeconds === undefined ? undefined : Duration.seconds(timeoutSeconds),
    tempStorageMb: settings.number('tempStorageMb'),
    architecture: ARCHITECTURES.find((each) => each.name === architecture),
    ephemeralDays: settings.number('ephemeralDays'),
    oldVersionDays: settings.number('oldVersionDays'),
    readBuckets: settings.list('readBuckets'),
    writeBuckets: settings.list('writeBuckets'),
    kmsKeys: settings.list('kmsKeys'),
    checkpointBucket: settings.text('checkpointBucket'),
    layers: settings.list('layers')?.map((arn, index) => LayerVersion.fromLayerVersionArn(stack, `Layer${index}`, arn)),
    environment: settings.variables('environment'),
    requireEsm: settings.oneOf('requireEsm', ['true', 'false']) === 'true',
  });
  stack.addMetadata(SETTINGS_METADATA, settings.record());
  return stack;
}
