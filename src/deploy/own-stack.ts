import { describeStack } from '../driver/backends/lambda/describe-stack.js';
import { SetupError } from '../driver/backends/lambda/setup-faults.js';
import { isPackagedApp, readTemplate, type StackTemplate } from '../driver/backends/lambda/stack-template.js';
import type { Target } from '../driver/backends/lambda/target.js';
import { UsageError } from '../errors.js';
import { type SdkFailure, statusOf, summaryOf } from '../storage/s3/sdk-failure.js';

export type StackVerb = 'deploy' | 'destroy';

const INSTEAD: Record<StackVerb, string> = {
  deploy: 'change its props and run `cdk deploy` there. For a separate stack, choose another name with `stack`',
  destroy: 'remove the construct and run `cdk deploy` there',
};

/**
 * The template of the command's own stack, or nothing if the name is free. A deploy replaces the whole template, and so
 * deletes whatever else a stack holds: any other stack is refused, as is one that cannot be looked at.
 */
export async function readOwnStack(target: Target, verb: StackVerb): Promise<StackTemplate | undefined> {
  const template = await readTemplate(target).catch((failure: SdkFailure) => {
    const isDenied = statusOf(failure) === 403;
    const cause = `Cannot tell whether this command made the stack ${target.stack} (${summaryOf(failure)})`;
    const fix = isDenied ? 'Allow cloudformation:GetTemplate on it' : 'Try again';
    throw new SetupError(isDenied ? 'permission' : 'network', `${cause}, so nothing was changed. ${fix}.`);
  });
  if (template ? isPackagedApp(template) : !(await hasFunctions(target))) return template;
  const danger = template ? `, and to ${verb} it would delete what else it holds` : '';
  throw new UsageError(
    `The stack ${target.stack} was not made by \`lambda-rdd deploy\`${danger}. Nothing was changed. ` +
      `If a CDK app of your own holds its LambdaRdd construct, ${INSTEAD[verb]}.`,
  );
}

/** A construct's `name` need not be that of its CloudFormation stack. */
function hasFunctions(target: Target): Promise<boolean> {
  return describeStack(target).then(
    () => true,
    (error) => error instanceof SetupError && error.problem === 'version',
  );
}
