import { basename } from 'node:path';
import { contentHash } from '../../../protocol/asset.js';
import type { OperatorRecord, Recipe } from '../../../storage/checkpoint/manifest.js';
import { ambientSettings } from '../../plan/fingerprint.js';
import { lineageOf, type RddNode } from '../../plan/rdd-node.js';

// A fingerprint says only that something changed. A recipe is kept beside it to say what, and decides nothing.

const MAX_OPERATORS = 200;
/** An operator with more, such as a large folder, is described by its hash alone. */
const MAX_INGREDIENTS = 2000;
const MAX_NAMED = 3;

const short = (text: string): string => contentHash(text).slice(0, 8);
const described = (root: RddNode): RddNode[] => lineageOf(root).slice(-MAX_OPERATORS);

export function recipeOf(root: RddNode): Recipe {
  const operators = described(root).map(({ site, identity, frozenFingerprint, logical, code, version }) => {
    const all = [...(logical.ingredients?.() ?? []), ...(code?.ingredients() ?? [])];
    const ingredients = new Map([['the checkpoint version', JSON.stringify(version) ?? '']]);
    for (const [name, value] of all.length > MAX_INGREDIENTS ? [] : all)
      ingredients.set(name, (ingredients.get(name) ?? '') + value);
    return {
      operator: site.operator,
      hash: short((frozenFingerprint ?? identity)?.strict ?? ''),
      ingredients: Object.fromEntries(Array.from(ingredients, ([name, value]) => [name, short(value)])),
    };
  });
  return { settings: ambientSettings(), operators };
}

export function listed(items: readonly string[]): string {
  const more = items.length - MAX_NAMED;
  return items.slice(0, MAX_NAMED).join(', ') + (more > 0 ? ` and ${more} more` : '');
}

function changesIn(before: Readonly<Record<string, string>>, after: Readonly<Record<string, string>>): string[] {
  const names = [...new Set([...Object.keys(after), ...Object.keys(before)])];
  return names
    .filter((name) => before[name] !== after[name])
    .map((name) => `${name} ${name in after ? (name in before ? 'changed' : 'is new') : 'is gone'}`);
}

/** How the lineage of `root`, whose recipe is `now`, differs from an earlier run's. */
export function explainChange(root: RddNode, now: Recipe, earlier: Recipe | undefined): string | undefined {
  if (!Array.isArray(earlier?.operators)) return 'an earlier release of lambda-rdd wrote it';
  const [before, after] = [earlier, now].map(({ operators }) => operators.map(({ operator }) => operator).join(', '));
  if (before !== after) {
    const isShort = Math.max(before.length, after.length) < 100;
    return `its operators changed${isShort ? ` from (${before}) to (${after})` : ''}`;
  }
  const changes = described(root).flatMap(({ site, parents }, index) => {
    const [old, { hash, ingredients }]: OperatorRecord[] = [earlier.operators[index], now.operators[index]];
    if (old.hash === hash) return [];
    const named = listed(changesIn(old.ingredients, ingredients));
    const fallback = parents.length === 0 ? 'the input or its partitions changed' : 'an argument or the set-up changed';
    return [
      {
        isSource: parents.length === 0,
        text: `${named || fallback}, in ${site.operator} at ${basename(site.location)}`,
      },
    ];
  });
  // Code first: input changes every day, and does not by itself keep an incremental checkpoint from reusing anything.
  const texts = changes.sort((a, b) => Number(a.isSource) - Number(b.isSource)).map(({ text }) => text);
  return [...changesIn(earlier.settings, now.settings), ...texts].slice(0, MAX_NAMED).join('; ') || undefined;
}
