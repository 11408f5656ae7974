import type { Template } from 'aws-cdk-lib/assertions';

/** A template's value as text, with `<LogicalId>` for what is known only once it is deployed. */
function textOf(value: unknown): string {
  if (typeof value === 'string') return value;
  const [[name, argument]] = Object.entries(value as object);
  if (name === 'Fn::Join') return argument[1].map(textOf).join(argument[0]);
  if (argument === 'AWS::Partition') return 'aws';
  return `<${(name === 'Ref' ? argument : argument[0]).replace(/^Rdd|[0-9A-F]{8}$/g, '')}>`;
}

/** Every `action resource` that the task role, or the driver policy, allows. */
export function grantsOf(template: Template, who: 'task' | 'driver'): string[] {
  const type = who === 'task' ? 'AWS::IAM::Policy' : 'AWS::IAM::ManagedPolicy';
  return Object.values(template.findResources(type))
    .flatMap((policy) => policy.Properties.PolicyDocument.Statement)
    .filter(({ Effect, Condition }) => Effect === 'Allow' && !Condition)
    .flatMap(({ Action, Resource }) =>
      [Action].flat().flatMap((action) => [Resource].flat().map((resource) => `${action} ${textOf(resource)}`)),
    )
    .sort();
}
