import type { Duration } from 'aws-cdk-lib';
import type { ISecurityGroup, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { IKey } from 'aws-cdk-lib/aws-kms';
import type { Architecture, ILayerVersion } from 'aws-cdk-lib/aws-lambda';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';

/** The settings of a {@link LambdaRdd}. All are optional. */
export interface LambdaRddProps {
  /** What drivers pass as `stack`. Default: the name of the enclosing stack. */
  readonly name?: string;
  /**
   * Warm containers that can hold cached partitions, each a function of its own: 1 to 400. Default 32. With `'on-demand'`,
   * each context gets as many as its parallelism, from one function in tenant isolation mode, for a fee on each.
   */
  readonly slots?: number | 'on-demand';
  /** A context's default for tasks in flight and for partition counts. Default 64. */
  readonly parallelism?: number;
  /** Memory of each container, which also sets its CPU: 128 to 10,240. Default 1,769, which is one core. */
  readonly memoryMb?: number;
  /** The longest that a task may run. Default 15 minutes, which is Lambda's limit. */
  readonly timeout?: Duration;
  /** Each container's disk for spills: 512 to 10,240. Default 4,096. What is over 512 is billed while tasks run. */
  readonly tempStorageMb?: number;
  /** Default ARM_64, which costs a fifth less. Native addons in `layers` must match it. */
  readonly architecture?: Architecture;
  /** Days after which S3 removes what a crashed driver left in the ephemeral bucket. Default 1. */
  readonly ephemeralDays?: number;
  /** Days for which a deleted or replaced checkpoint can be recovered. Default 30. */
  readonly oldVersionDays?: number;
  /** Default one month. */
  readonly logRetention?: RetentionDays;
  /** Buckets, their names, or folders such as `'logs/2024'`, that tasks and drivers may read. */
  readonly readBuckets?: readonly (IBucket | string)[];
  /** Buckets, their names, or folders, that tasks and drivers may read and write, and that drivers may delete from. */
  readonly writeBuckets?: readonly (IBucket | string)[];
  /** The KMS keys, or their ARNs, that encrypt those buckets' objects. A bucket construct brings its own. */
  readonly kmsKeys?: readonly (IKey | string)[];
  /** A bucket, or its name, to use instead of a new checkpoint bucket: the one that an earlier stack left, say. */
  readonly checkpointBucket?: IBucket | string;
  /** For the packages that a context lists in `externals`. */
  readonly layers?: readonly ILayerVersion[];
  /** Variables that tasks see in `process.env`. Lambda allows 4 KB in all. */
  readonly environment?: Readonly<Record<string, string>>;
  /** Lets packages such as jsdom `require()` ES modules. AWS's SLA and support do not cover this. Default `false`. */
  readonly requireEsm?: boolean;
  /** Runs tasks in this network, which needs a route to S3. Default: none. */
  readonly vpc?: IVpc;
  /** Default: the network's private subnets. */
  readonly vpcSubnets?: SubnetSelection;
  /** Default: one new group that allows all outbound traffic. */
  readonly securityGroups?: readonly ISecurityGroup[];
}
