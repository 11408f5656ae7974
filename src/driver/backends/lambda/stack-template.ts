import { CloudFormationClient, GetTemplateCommand } from '@aws-sdk/client-cloudformation';
import { COMMAND_DESCRIPTION } from '../../../protocol/lambda-stack.js';
import { clientConfig, withoutNodeWarning } from '../../../storage/s3/sdk-client.js';
import type { SdkFailure } from '../../../storage/s3/sdk-failure.js';
import type { Target } from './target.js';

/** The logical ids of all that the packaged app has ever held: the construct's resources, and the CDK's helpers. */
const PACKAGED_RESOURCE = /^(Rdd|CustomS3AutoDeleteObjects|CDKMetadata$)/;

export interface StackTemplate {
  readonly Description?: string;
  readonly Metadata?: Readonly<Record<string, unknown>>;
  readonly Resources?: Readonly<Record<string, { readonly Type: string; readonly Properties?: object }>>;
}

/** The template of the CloudFormation stack with the target's name, if there is one. Rejects as the SDK does. */
export async function readTemplate(target: Target): Promise<StackTemplate | undefined> {
  const config = clientConfig(target, { connectMs: 3000, silenceMs: 90_000, idleMs: 1000 });
  const client = withoutNodeWarning(() => new CloudFormationClient({ ...config, maxAttempts: 3 }));
  try {
    const { TemplateBody } = await client.send(new GetTemplateCommand({ StackName: target.stack }));
    if (TemplateBody === undefined) throw new Error('The answer holds no template');
    // A stack whose first change set was never run has an empty template, and nothing to lose.
    return TemplateBody === '' ? undefined : parseTemplate(TemplateBody);
  } catch (thrown) {
    const { name, message } = thrown as SdkFailure;
    if (name === 'ValidationError' && message.includes('does not exist')) return undefined;
    throw thrown;
  } finally {
    client.destroy();
  }
}

/** Whether `lambda-rdd deploy` made it, so that replacing the template takes nothing of anyone else's. */
export function isPackagedApp({ Description, Resources = {} }: StackTemplate): boolean {
  return Description === COMMAND_DESCRIPTION && Object.keys(Resources).every((id) => PACKAGED_RESOURCE.test(id));
}

/** One in YAML is not ours, and that is all that needs to be known of it. */
function parseTemplate(body: string): StackTemplate {
  try {
    return JSON.parse(body);
  } catch {
    return {};
  }
}
