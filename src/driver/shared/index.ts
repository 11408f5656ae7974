export { perContainer, type TaskContext, taskContext } from '../../protocol/running-task.js';
export type { Accumulator } from './accumulator.js';
export type { Broadcast } from './broadcast.js';
