import { type Condition, fieldsIn } from '../../../protocol/condition.js';
import type { Skipped } from '../../../protocol/files.js';
import { fieldsOf, type Need } from '../../../protocol/need.js';
import { causeOf } from './needs.js';

// The optimizer's findings in words, for `explain()` and the report.

const MAX_LISTED = 40;

function listed(names: readonly string[]): string {
  const more = names.length - MAX_LISTED;
  return more > 0 ? `${names.slice(0, MAX_LISTED).join(', ')} and ${more} more` : names.join(', ');
}

const shown = (name: string): string => (/^[\p{L}_$][\p{L}\p{N}_$]*$/u.test(name) ? name : JSON.stringify(name));

/** Such as `user.id` or `[0].price`. With `places`, a number is an array's index. */
function pathsOf({ fields, each }: Need, prefix: string, places: boolean): string[] {
  const below = (path: string, part: Need): string[] => {
    const deeper = part.use === 'parts' && places ? pathsOf(part, path, places) : [];
    return part.use === 'nothing' ? [] : deeper.length > 0 ? deeper : [path];
  };
  const pathTo = (name: string): string =>
    places && /^\d+$/.test(name) ? `${prefix}[${name}]` : `${prefix}${prefix && '.'}${shown(name)}`;
  // `row[names[i]]` needs this one too, in case `i` is past the end.
  const named = fields.filter(([name]) => name !== 'undefined');
  return [...named.flatMap(([name, part]) => below(pathTo(name), part)), ...(each ? below(`${prefix}[*]`, each) : [])];
}

/** Why all of a value is needed, and where the user can change that. */
export function reasonOf(need: Need): string | undefined {
  const cause = causeOf(need);
  if (!cause) return undefined;
  const place = [cause.within && `in ${cause.within}`, cause.locate?.() && `at ${cause.locate()}`].filter(Boolean);
  return [cause.what, place.join(' ')].filter(Boolean).join(', ');
}

/** What is built of some rows. Those of files are told by their top-level fields, as they are read. */
export function describeNeed(need: Need, isOfFiles: boolean): string {
  if (!fieldsOf(need)) return ['every field', reasonOf(need)].filter(Boolean).join(', because ');
  const paths = pathsOf(need, '', !isOfFiles);
  return paths.length === 0 ? 'no field' : `only ${listed(paths)}`;
}

/** Nothing unless a filter compares some field. */
export function describeSkipped(condition: Condition | undefined, counts: Skipped): string | undefined {
  const fields = condition ? fieldsIn(condition, 'comparison') : [];
  if (fields.length === 0) return undefined;
  const amounts = [
    counts.skippedFiles > 0 && `${counts.skippedFiles} of ${counts.files} files`,
    counts.skippedGroups > 0 && `${counts.skippedGroups} of ${counts.groups} row groups`,
  ];
  return `${amounts.filter(Boolean).join(' and ') || 'no file or row group'}, by the filter on ${listed(fields.map(shown))}`;
}
