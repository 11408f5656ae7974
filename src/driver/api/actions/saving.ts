import type { WrittenPart } from '../../../protocol/files.js';
import type { CallSite } from '../../closure/call-site.js';
import { beginSave } from '../../files/save.js';
import type { JobAttempt } from '../../scheduler/job-attempt.js';
import { fileEnvironment } from '../../scheduler/planning.js';
import { resultTasks } from '../../scheduler/results.js';
import { runStage } from '../../scheduler/stage.js';
import type { Handle } from '../handle.js';

type SaveFormat = Parameters<typeof beginSave>[0];

export function save(
  rdd: Handle,
  site: CallSite,
  format: SaveFormat,
  path: string | URL,
  options: unknown,
): Promise<void> {
  const saving = runSave(rdd, site, format, path, options);
  // Stopping waits for this, so a cancelled save still takes its unfinished files away.
  void rdd.engine.services.cleaner.track(saving);
  return saving.then();
}

async function runSave(
  rdd: Handle,
  site: CallSite,
  format: SaveFormat,
  path: string | URL,
  options: unknown,
): Promise<void> {
  const { engine, node } = rdd;
  engine.requireRunning(site.operator);
  if (format === 'object') engine.services.shipper.classes.keep(node.classesInUse);
  let lastAttempt: JobAttempt;
  const save = await beginSave(
    format,
    path,
    options,
    fileEnvironment(engine.services, node, () => lastAttempt),
  );
  async function body(jobAttempt: JobAttempt): Promise<WrittenPart[]> {
    lastAttempt = jobAttempt;
    const parts: WrittenPart[] = [];
    await runStage(jobAttempt, {
      ...resultTasks(jobAttempt, node),
      output: (plan, _, partition) => ({ to: 'file', part: save.partSpec(partition, plan.attemptId) }),
      accept(part, partition) {
        parts[partition] = part as WrittenPart;
      },
    });
    return parts;
  }
  try {
    await engine.run(rdd, { site, body, commit: (parts) => save.commit(parts) });
  } catch (error) {
    await save.abort();
    throw error;
  }
}
