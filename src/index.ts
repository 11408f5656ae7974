export type { BackendName, Credentials, StaticCredentials } from './driver/backends/backend.js';
export { type Context, createContext } from './driver/context.js';
export type * from './driver/files/index.js';
export type * from './driver/insight/index.js';
export type { ContextOptions } from './driver/options.js';
export { StorageLevel } from './driver/persistence/storage-level.js';
export type { CustomPartitioner, Inferred, Merged, Pair, Partitioning } from './driver/rdd/inference.js';
export type { PartitionResult } from './driver/rdd/narrow-operators.js';
export type { Stats } from './driver/rdd/numeric-actions.js';
export { RDD } from './driver/rdd/rdd.js';
export type { CheckpointOptions } from './driver/rdd/rdd-base.js';
export {
  type Accumulator,
  type Broadcast,
  perContainer,
  type TaskContext,
  taskContext,
} from './driver/shared/index.js';
export * from './protocol/errors.js';
export type { CheckpointInfo } from './storage/checkpoint/catalog.js';
