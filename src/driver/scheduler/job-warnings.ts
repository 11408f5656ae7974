import type { TaskWarning } from '../../protocol/task.js';

interface Topic {
  readonly text: string;
  count: number;
  /** Texts by id. */
  readonly findings: Map<string, string>;
}

/** Gathers the warnings of one job's tasks, to say each once. */
export class JobWarnings {
  readonly #topics = new Map<string, Topic>();

  add({ key, text, count = 1, finding }: TaskWarning): void {
    const topic = this.#topics.get(key) ?? { text, count: 0, findings: new Map() };
    this.#topics.set(key, topic);
    topic.count += count;
    if (finding && topic.findings.size < 2) topic.findings.set(finding.id, finding.text);
  }

  messages(): string[] {
    return [...this.#topics.values()]
      .filter(({ findings }) => findings.size !== 1)
      .map(({ text, count, findings }) =>
        text.replace('{count}', `${count}`).replace('{findings}', () => [...findings.values()].sort().join(', and ')),
      );
  }
}
