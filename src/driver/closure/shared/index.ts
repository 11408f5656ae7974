export { perContainer, type TaskContext, taskContext } from '../../../shipping/running-task.js';
export { setup } from '../../../shipping/setup.js';
export type { Accumulator, AccumulatorFunctions } from './accumulator.js';
export type { Broadcast } from './broadcast.js';
