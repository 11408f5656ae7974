import { TIMEOUT_SIGNAL } from '../../../protocol/lambda-envelope.js';
import { MAX_TIMEOUT_SECONDS } from '../../../protocol/lambda-stack.js';
import type { RemoteError } from '../../../protocol/remote-error.js';
import type { TaskFailure, TaskRequest } from '../../../protocol/task.js';
import { isUnreachable, type SdkFailure, statusOf, summaryOf } from '../../../storage/s3/sdk-failure.js';
import { InvokeError } from '../backend.js';
import { timeoutAdvice, wholeFileOf } from '../timeout-advice.js';
import type { StackInfo } from './describe-stack.js';
import { setupFault, unreachableMessage } from './setup-faults.js';
import { deployCommand, type Target } from './target.js';

export interface FaultContext {
  readonly target: Target;
  readonly stack: StackInfo;
  readonly taskTimeoutMs?: number;
}

/** These come as 502, though no retry can help. */
const MISCONFIGURED =
  /^(KMS|EFSMountConnectivity|EFSMountFailure|EC2AccessDenied|Invalid(ZipFile|Runtime|SubnetID|SecurityGroupID))/;
const NOT_READY = /^(ResourceNotReady|ENINotReady|EC2Throttled|ResourceConflict|CodeArtifactUserPending)/;
const BAD_BUNDLE =
  /^Runtime\.(ImportModuleError|HandlerNotFound|MalformedHandlerName|UserCodeSyntaxError|CallbackHandlerDeprecated)/;
const UNDELIVERABLE = /^(Function\.ResponseSizeTooLarge|Runtime\.JSONStringifyError)/;
/** What Node says, and Lambda's Node only, of a package that needs `require()` of ES modules or their detection. */
const NEEDS_ESM = /require\(\) of ES Module|Cannot use import statement outside a module|Unexpected token 'export'/;
const NOT_READY_WAIT_MS = 2000;

/** For what `send()` throws. */
export function refusalFault(failure: SdkFailure, { target }: FaultContext): InvokeError {
  const status = statusOf(failure) ?? 0;
  const summary = summaryOf(failure);
  if (status === 429) return throttleFault(failure);
  if (NOT_READY.test(failure.name)) {
    // The task never ran, and a function may take minutes to wake, so this must not use up the task's attempts.
    const message = `The functions of ${target.stack} are not ready (${summary}). Try again in a few minutes.`;
    return new InvokeError('throttled', message, { retryAfterMs: NOT_READY_WAIT_MS });
  }
  if (MISCONFIGURED.test(failure.name)) {
    const fix = `Put the function's key, network or code right, and run ${deployCommand(target)}.`;
    return new InvokeError('fatal', `Lambda cannot start the functions of ${target.stack} (${summary}). ${fix}`);
  }
  const setup = failure.$metadata?.clockSkewCorrected ? undefined : setupFault(failure, target);
  if (setup) return new InvokeError(failure.awaitsRenewal ? 'unavailable' : 'fatal', setup.message);
  if (status === 413) {
    const fix = 'Lambda takes 6 MiB, so check for a proxy with a lower limit at `endpoint`.';
    return new InvokeError('fatal', `A task's request was refused as too large (${summary}). ${fix}`);
  }
  if (failure.name === 'RecursiveInvocationException') {
    return new InvokeError('fatal', `Lambda stopped a chain of invocations (${summary}). Start jobs outside tasks.`);
  }
  if (status >= 400 && status < 500 && status !== 408 && !failure.$metadata?.clockSkewCorrected) {
    const fix = `If the stack was changed by hand, restore it with ${deployCommand(target)}.`;
    return new InvokeError('fatal', `Lambda refused a task (${summary}). ${fix}`);
  }
  if (isUnreachable(failure)) return new InvokeError('unavailable', unreachableMessage(failure, target));
  const what = status >= 400 ? 'Lambda failed' : 'The connection to Lambda broke';
  return new InvokeError('unavailable', `${what} (${summary}). If this goes on, check the network and AWS's status.`);
}

function throttleFault(failure: SdkFailure & { Reason?: string; retryAfterSeconds?: string }): InvokeError {
  const reason = failure.Reason ?? failure.name;
  const fix = reason.startsWith('Reserved')
    ? "Raise or remove the function's reserved concurrency"
    : 'Ask for a higher "Concurrent executions" quota in Service Quotas';
  const seconds = Number(failure.retryAfterSeconds);
  return new InvokeError('throttled', `Lambda is throttling (${reason}). ${fix}, or lower \`parallelism\`.`, {
    retryAfterMs: seconds > 0 ? seconds * 1000 : undefined,
  });
}

/** Whether Lambda's `FunctionError` says that the container ended itself, or was ended, for want of time. */
export function isTimeout(payload: string): boolean {
  const { type, message } = parseFunctionError(payload);
  return (
    type === 'Sandbox.Timedout' || message.includes('Task timed out after') || message.includes(TIMEOUT_SIGNAL.words)
  );
}

/** A task that was at work all along would take as long again. One that hung may not, and gets another try. */
export function timeoutFault(
  payload: string,
  { plan = [], attempt }: TaskRequest,
  wasBusy: boolean,
  { stack, taskTimeoutMs = Number.POSITIVE_INFINITY }: FaultContext,
): InvokeError {
  const readsWholeFile = wholeFileOf(plan) !== undefined;
  if (taskTimeoutMs < stack.timeoutSeconds * 1000 && payload.includes(TIMEOUT_SIGNAL.words)) {
    const message = `The task timed out after ${taskTimeoutMs} ms. ${timeoutAdvice(plan, '`taskTimeoutMs`')}`;
    return new InvokeError('timeout', message, { final: wasBusy && readsWholeFile });
  }
  const advice = timeoutAdvice(plan, stack.timeoutSeconds < MAX_TIMEOUT_SECONDS ? "the stack's `timeout`" : undefined);
  const message = `The task timed out at the function's limit of ${stack.timeoutSeconds} s. ${advice}`;
  return new InvokeError('timeout', message, { final: wasBusy || readsWholeFile || attempt > 0 });
}

/** For any other `FunctionError`. */
export function functionFault(payload: string, { target, stack }: FaultContext): InvokeError {
  const { type, message } = parseFunctionError(payload);
  const summary = [type, message.replace(/^.*RequestId: \S+ (Error: )?/, '')].filter(Boolean).join(': ');
  const moreMemory = "Use more partitions, or raise the stack's `memoryMb`.";
  // V8 aborts when its heap is full.
  if (type === 'Runtime.OutOfMemory' || message.includes('signal: aborted')) {
    return new InvokeError('out-of-memory', `The container ran out of memory (${stack.memoryMb} MB). ${moreMemory}`);
  }
  if (BAD_BUNDLE.test(type) || UNDELIVERABLE.test(type)) {
    const fix = `Deploy it again with ${deployCommand(target)}, and check its layers and environment.`;
    return new InvokeError('fatal', `The handler of the stack ${target.stack} does not work (${summary}). ${fix}`);
  }
  const fix = message.includes('signal: killed')
    ? `It may have run out of memory. ${moreMemory}`
    : "Look in the task's code for process.exit(), a promise that is not awaited, or a throw in a callback.";
  return new InvokeError('died', `The container died (${summary}). ${fix}`);
}

/** Adds the stack's setting that cures a task's error, if there is one. */
export function explainFailure(failure: TaskFailure, { target }: FaultContext): TaskFailure {
  const needsEsm = (error: RemoteError | undefined): boolean =>
    error !== undefined && (NEEDS_ESM.test(error.message) || needsEsm(error.cause));
  if (!needsEsm(failure.error)) return failure;
  const how =
    target.madeBy === 'app'
      ? `Set \`requireEsm: true\` and run ${deployCommand(target)}`
      : `Set the stack's \`requireEsm\` with ${deployCommand(target, '--require-esm')}`;
  const message =
    `${failure.error.message}\nLambda starts Node with require() of ES modules turned off. ${how}. ` +
    "AWS counts that feature as experimental, so its SLA and support then no longer cover the stack's functions.";
  return { ...failure, retryable: false, error: { ...failure.error, message } };
}

function parseFunctionError(payload: string): { type: string; message: string } {
  try {
    const { errorType = '', errorMessage = '' } = JSON.parse(payload);
    return { type: String(errorType), message: String(errorMessage) };
  } catch {
    return { type: '', message: payload.slice(0, 200) };
  }
}
