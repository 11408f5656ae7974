import { join } from 'node:path';
import { ArnFormat, CfnOutput, RemovalPolicy, Size, Stack, Token } from 'aws-cdk-lib';
import { SecurityGroup } from 'aws-cdk-lib/aws-ec2';
import {
  type IGrantable,
  type IPrincipal,
  ManagedPolicy,
  type PolicyStatement,
  Role,
  ServicePrincipal,
} from 'aws-cdk-lib/aws-iam';
import { Code, type FunctionProps, Function as LambdaFunction, Runtime, TenancyConfig } from 'aws-cdk-lib/aws-lambda';
import { LogGroup } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';
import { Construct } from 'constructs';
import { packageRoot } from '../src/package-root.js';
import {
  COMMAND_DESCRIPTION,
  type Deployment,
  functionName,
  STACK_NAME,
  STACK_NAME_RULE,
  STACK_VARIABLE,
} from '../src/protocol/lambda-stack.js';
import { PROTOCOL_VERSION } from '../src/protocol/task.js';
import { acknowledge } from './acknowledge.js';
import { checkpointBucket, ephemeralBucket, existingBucket, existingLocation } from './buckets.js';
import { bucketStatements, invokeStatements, logStatements, networkStatements } from './permissions.js';
import type { LambdaRddProps } from './props.js';
import { settingsOf } from './settings.js';

/**
 * All that lambda-rdd needs on AWS: two buckets, the functions that run tasks, their role and log group, and a policy
 * for drivers. Idle, it costs only its storage. Whoever may invoke its functions can run any code as their role.
 */
export class LambdaRdd extends Construct implements IGrantable {
  /** What drivers pass as `stack`. */
  readonly name: string;
  /** Shuffle output, disk caches and shipped code. It goes with the stack. */
  readonly ephemeralBucket: IBucket;
  /** Checkpoints. It stays when the stack goes. */
  readonly checkpointBucket: IBucket;
  /** The role of every task. */
  readonly role: Role;
  /** Lets `table.grantReadData(lambdaRdd)` and the like give tasks access to other resources. */
  readonly grantPrincipal: IPrincipal;
  /** Attach this to the users and roles that run drivers. */
  readonly driverPolicy: ManagedPolicy;
  /** The log group of every function. */
  readonly logGroup: LogGroup;
  /** The plain function, then one for each slot, or one for all if they are on demand. */
  readonly functions: readonly LambdaFunction[];

  constructor(scope: Construct, id: string, props: LambdaRddProps = {}) {
    super(scope, id);
    const stack = Stack.of(this);
    const settings = settingsOf(props);
    this.name = props.name ?? stack.stackName;
    if (Token.isUnresolved(this.name) || !STACK_NAME.test(this.name)) {
      throw new RangeError(`LambdaRdd: pass a \`name\` of ${STACK_NAME_RULE}; '${this.name}' will not do.`);
    }

    this.ephemeralBucket = ephemeralBucket(this, settings.ephemeralDays);
    this.checkpointBucket = props.checkpointBucket
      ? existingBucket(this, 'Checkpoints', props.checkpointBucket)
      : checkpointBucket(this, settings.oldVersionDays);
    this.logGroup = new LogGroup(this, 'Logs', {
      retention: settings.logRetention,
      removalPolicy: RemovalPolicy.DESTROY,
    });

    const existing = (prefix: string, buckets: LambdaRddProps['readBuckets'] = []) =>
      buckets.map((bucket, index) => existingLocation(this, `${prefix}${index}`, bucket));
    const access = {
      read: existing('Read', props.readBuckets),
      write: [
        { bucket: this.ephemeralBucket },
        { bucket: this.checkpointBucket },
        ...existing('Write', props.writeBuckets),
      ],
      keyArns: settings.keyArns,
    };
    this.role = this.#createRole([
      ...bucketStatements('task', access),
      ...logStatements(this.logGroup.logGroupArn),
      ...(props.vpc ? networkStatements() : []),
    ]);
    this.grantPrincipal = this.role;
    this.driverPolicy = new ManagedPolicy(this, 'DriverPolicy', {
      description: `Runs lambda-rdd jobs on ${this.name}, and so any code as the role of its tasks`,
      statements: [
        ...bucketStatements('driver', access),
        ...invokeStatements(this.#functionArn(), this.#functionArn('*')),
      ],
    });
    acknowledge(
      this.driverPolicy,
      'IAM5',
      'Wildcards cover the keys of named buckets, the slots, and reading the quota.',
    );
    this.functions = this.#createFunctions(props, settings);

    // Error messages name the first of these, so a stack's first LambdaRdd has them under exactly these names.
    const outputs = stack.node.tryFindChild('DriverPolicyArn') ? this : stack;
    new CfnOutput(outputs, 'DriverPolicyArn', { value: this.driverPolicy.managedPolicyArn });
    new CfnOutput(outputs, 'EphemeralBucketName', { value: this.ephemeralBucket.bucketName });
    new CfnOutput(outputs, 'CheckpointBucketName', { value: this.checkpointBucket.bucketName });
  }

  #createRole(statements: readonly PolicyStatement[]): Role {
    const role = new Role(this, 'TaskRole', { assumedBy: new ServicePrincipal('lambda.amazonaws.com') });
    for (const statement of statements) role.addToPolicy(statement);
    acknowledge(role, 'IAM5', 'Wildcards cover the keys of named buckets and, in a VPC, network interfaces.');
    return role;
  }

  #createFunctions(props: LambdaRddProps, settings: ReturnType<typeof settingsOf>): LambdaFunction[] {
    const deployment: Deployment = {
      protocol: PROTOCOL_VERSION,
      madeBy: Stack.of(this).templateOptions.description === COMMAND_DESCRIPTION ? 'command' : 'app',
      slots: settings.slots,
      parallelism: settings.parallelism,
      ephemeralBucket: this.ephemeralBucket.bucketName,
      checkpointBucket: this.checkpointBucket.bucketName,
    };
    const { vpc, vpcSubnets } = props;
    const shared: FunctionProps = {
      runtime: Runtime.NODEJS_24_X,
      code: Code.fromAsset(join(packageRoot(), 'dist/lambda'), { exclude: ['*.cjs.*'] }),
      handler: 'handler.handler',
      role: this.role,
      logGroup: this.logGroup,
      memorySize: settings.memoryMb,
      timeout: settings.timeout,
      architecture: settings.architecture,
      ephemeralStorageSize: Size.mebibytes(settings.tempStorageMb),
      layers: [...(props.layers ?? [])],
      environment: settings.environment,
      vpc,
      vpcSubnets,
      securityGroups: vpc && [...(props.securityGroups ?? [new SecurityGroup(this, 'SecurityGroup', { vpc })])],
    };
    const plain = new LambdaFunction(this, 'Tasks', { ...shared, functionName: functionName(this.name) });
    plain.addEnvironment(STACK_VARIABLE, Stack.of(this).toJsonString(deployment));
    const slotFunction = (slot: number | 'any', tenancyConfig?: TenancyConfig) =>
      new LambdaFunction(this, `Slot${slot}`, {
        ...shared,
        functionName: functionName(this.name, slot),
        tenancyConfig,
      });
    const slots =
      settings.slots === 'on-demand'
        ? [slotFunction('any', TenancyConfig.PER_TENANT)]
        : Array.from({ length: settings.slots }, (_, slot) => slotFunction(slot));
    acknowledge(this, 'L1', 'The handler is tested on Node 24, which Lambda supports until April 2028.');
    return [plain, ...slots];
  }

  #functionArn(slot?: '*'): string {
    return Stack.of(this).formatArn({
      service: 'lambda',
      resource: 'function',
      resourceName: functionName(this.name, slot),
      arnFormat: ArnFormat.COLON_RESOURCE_NAME,
    });
  }
}
