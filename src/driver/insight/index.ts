export type { Advice } from './advice.js';
export type {
  BlockEvent,
  CheckpointEvent,
  EngineEvents,
  JobEndEvent,
  JobStartEvent,
  PartitionId,
  RddInfo,
  StageEndEvent,
  StageStartEvent,
  TaskEndEvent,
  TaskStartEvent,
  WarningEvent,
} from './events.js';
export type { ContextEvents } from './listeners.js';
export type { Bill, BillLine, Metrics, RequestCounts } from './metrics.js';
export type { Prices } from './prices.js';
