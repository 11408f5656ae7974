import type { StackTemplate } from '../driver/backends/lambda/stack-template.js';
import { SETTINGS_METADATA, STACK_VARIABLE } from '../protocol/lambda-stack.js';

type Variables = Readonly<Record<string, string>>;

/** The packaged app's settings, which it reads from CDK context. Lists are separated by commas. */
export interface StackSettings {
  readonly environment?: Variables;
  readonly [name: string]: string | number | boolean | Variables | undefined;
}

/** `changes` over `settings`. An empty value returns a setting to its default, or removes a variable. */
export function applyChanges(settings: StackSettings, changes: StackSettings): StackSettings {
  const variables = Object.entries({ ...settings.environment, ...changes.environment }).filter(([, value]) => value);
  const given = Object.entries(changes).filter(([, value]) => value !== undefined);
  const environment = variables.length > 0 ? Object.fromEntries(variables) : undefined;
  const all = Object.entries<StackSettings[string]>({ ...settings, ...Object.fromEntries(given), environment });
  return Object.fromEntries(all.filter(([, value]) => value !== undefined && value !== ''));
}

/** A line for each setting that differs. Variables may hold secrets, so only their names are shown. */
export function describeChanges(before: StackSettings, after: StackSettings): string[] {
  const shown = (value: StackSettings[string]) =>
    typeof value === 'object' ? Object.keys(value).join(',') : String(value ?? 'the default');
  return Object.keys({ ...before, ...after })
    .filter((name) => shown(before[name]) !== shown(after[name]))
    .map((name) => `Changing ${name} from ${shown(before[name])} to ${shown(after[name])}`);
}

/** What a deployed packaged app was given. */
export function settingsIn(template: StackTemplate): StackSettings {
  const recorded = template.Metadata?.[SETTINGS_METADATA];
  return typeof recorded === 'string' ? JSON.parse(recorded) : applyChanges({}, unrecordedSettingsIn(template));
}

/** The properties that settings went into. */
interface Properties {
  readonly MemorySize?: number;
  readonly Timeout?: number;
  readonly EphemeralStorage?: { readonly Size: number };
  readonly Architectures?: readonly string[];
  readonly Layers?: readonly string[];
  readonly Environment?: { readonly Variables: Readonly<Record<string, unknown>> };
  readonly PolicyDocument?: { readonly Statement: readonly { Action: string | string[]; Resource: unknown }[] };
  readonly LifecycleConfiguration?: {
    readonly Rules: readonly { ExpirationInDays?: number; NoncurrentVersionExpiration?: { NoncurrentDays: number } }[];
  };
}

/** Stacks of protocol 1 hold no record of their settings, which are therefore read back from the resources. */
function unrecordedSettingsIn({ Resources = {} }: StackTemplate): StackSettings {
  const resource = (name: string): Properties =>
    Object.entries(Resources).find(([id]) => new RegExp(`^Rdd${name}[0-9A-F]{8}$`).test(id))?.[1].Properties ?? {};
  const tasks = resource('Tasks');
  // JSON in pieces, with a reference wherever the stack made the bucket.
  const deployment = JSON.stringify(tasks.Environment?.Variables[STACK_VARIABLE] ?? '').replaceAll('\\', '');
  const described = (name: string) => new RegExp(`"${name}":"?([\\w.-]+)`).exec(deployment)?.[1];
  const bucketsWith = (action: string): string[] =>
    (resource('TaskRoleDefaultPolicy').PolicyDocument?.Statement ?? [])
      .filter(({ Action }) => [Action].flat().includes(action))
      .flatMap(({ Resource }) => [...JSON.stringify(Resource).matchAll(/:s3:::([^/"]+)\//g)].map(([, name]) => name));
  const checkpointBucket = described('checkpointBucket');
  const written = bucketsWith('s3:PutObject');
  return {
    slots: described('slots'),
    parallelism: described('parallelism'),
    memoryMb: tasks.MemorySize,
    timeoutSeconds: tasks.Timeout,
    tempStorageMb: tasks.EphemeralStorage?.Size,
    architecture: tasks.Architectures?.[0],
    ephemeralDays: resource('Ephemeral').LifecycleConfiguration?.Rules[0].ExpirationInDays,
    oldVersionDays:
      resource('Checkpoints').LifecycleConfiguration?.Rules[0].NoncurrentVersionExpiration?.NoncurrentDays,
    readBuckets: bucketsWith('s3:GetObject')
      .filter((name) => !written.includes(name))
      .join(),
    writeBuckets: written.filter((name) => name !== checkpointBucket).join(),
    checkpointBucket,
    layers: tasks.Layers?.join(),
  };
}
