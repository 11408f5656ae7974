// What the command does with stacks and LocalStack. It loads the AWS SDK, so import it lazily.
export {
  type DeployOptions,
  type DestroyOptions,
  deployStack,
  destroyStack,
  type StackSettings,
} from './deploy/deploy-stack.js';
export {
  type LocalStackOptions,
  type RunningLocalStack,
  startLocalStack,
  stopLocalStack,
} from './deploy/localstack-server.js';
export { describeStack, readConcurrencyQuota, type StackInfo } from './describe-stack.js';
export { SetupError, type SetupProblem } from './setup-faults.js';
export { resolveTarget, type Target, type TargetOptions } from './target.js';
