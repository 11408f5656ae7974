import { describeError } from './code/describe-error.js';
import { handleTask } from './handle-task.js';
import { serveDriver } from './local-container.js';

void serveDriver({ handleTask, describeError });
