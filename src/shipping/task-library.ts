import * as errors from '../errors.js';
import { ValueMap } from '../values/value-map.js';
import { perContainer, taskContext } from './running-task.js';
import { setup } from './setup.js';

/** What of this library a task may use. It travels by name, and the handler supplies its own copy. */
export const TASK_LIBRARY: Readonly<Record<string, object>> = { ...errors, perContainer, setup, taskContext, ValueMap };
