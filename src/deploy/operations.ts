// What the command does with stacks and LocalStack. It loads the AWS SDK, so import it lazily.

export { describeStack, readConcurrencyQuota, type StackInfo } from '../driver/backends/lambda/describe-stack.js';
export { SetupError, type SetupProblem } from '../driver/backends/lambda/setup-faults.js';
export { resolveTarget, type Target, type TargetOptions } from '../driver/backends/lambda/target.js';
export {
  type DeployOptions,
  type DestroyOptions,
  deployStack,
  destroyStack,
} from './deploy-stack.js';
export {
  type LocalStackOptions,
  type RunningLocalStack,
  startLocalStack,
  stopLocalStack,
} from './localstack-server.js';
export type { StackSettings } from './stack-settings.js';
