export { type Context, createContext } from './driver/api/context.js';
export type { ContextOptions } from './driver/api/context-options.js';
export type {
  CustomPartitioner,
  Inferred,
  Merged,
  Pair,
  Partitioning,
  PartitionResult,
} from './driver/api/inference.js';
export type { CheckpointOptions, MapAsyncOptions, PipeOptions, Stats } from './driver/api/operator-types.js';
export { RDD } from './driver/api/rdd.js';
export type { BackendName, Credentials, StaticCredentials } from './driver/backends/backend.js';
export {
  type Accumulator,
  type AccumulatorFunctions,
  type Broadcast,
  perContainer,
  setup,
  type TaskContext,
  taskContext,
} from './driver/closure/shared/index.js';
export type * from './driver/insight/index.js';
export { StorageLevel } from './driver/plan/storage-level.js';
export * from './errors.js';
export type * from './formats/index.js';
export type { CheckpointInfo } from './storage/checkpoint/catalog.js';
