import type { Duration } from 'aws-cdk-lib';
import type { ISecurityGroup, IVpc, SubnetSelection } from 'aws-cdk-lib/aws-ec2';
import type { Architecture, ILayerVersion } from 'aws-cdk-lib/aws-lambda';
import type { RetentionDays } from 'aws-cdk-lib/aws-logs';
import type { IBucket } from 'aws-cdk-lib/aws-s3';

/** The settings of a {@link LambdaRdd}. All are optional. */
export interface LambdaRddProps {
  /** What drivers pass as `stack`. Default: the name of the enclosing stack. */
  readonly name?: string;
  /** Warm containers that can hold cached partitions, each a function of its own: 1 to 400. Default 32. */
  readonly slots?: number;
  /** A context's default for tasks in flight and for partition counts. Default 64. */
  readonly parallelism?: number;
  /** Memory of each container, which also sets its CPU: 128 to 10,240. Default 1,769, which is one core. */
  readonly memoryMb?: number;
  /** The longest that a task may run. Default 15 minutes. */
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
  /** Buckets, or their names, that tasks and drivers may read. */
  readonly readBuckets?: readonly (IBucket | string)[];
  /** Buckets, or their names, that tasks and drivers may read and write, and that drivers may delete from. */
  readonly writeBuckets?: readonly (IBucket | string)[];
  /** A bucket, or its name, to use instead of a new checkpoint bucket: the one that an earlier stack left, say. */
  readonly checkpointBucket?: IBucket | string;
  /** For the packages that a context lists in `externals`. */
  readonly layers?: readonly ILayerVersion[];
  /** Variables that tasks see in `process.env`. Lambda allows 4 KB in all. */
  readonly environment?: Readonly<Record<string, string>>;
  /** Runs tasks in this network, which needs a route to S3. Default: none. */
  readonly vpc?: IVpc;
  /** Default: the network's private subnets. */
  readonly vpcSubnets?: SubnetSelection;
  /** Default: one new group that allows all outbound traffic. */
  readonly securityGroups?: readonly ISecurityGroup[];
}
