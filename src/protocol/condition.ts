/** A constant in a condition. A BigInt is its digits in an array, and a Date its milliseconds. */
export type Constant = string | number | boolean | null | undefined | readonly [digits: string];

export type Comparison = '<' | '<=' | '>' | '>=' | '===' | '==' | 'startsWith' | 'endsWith' | 'includes' | 'isTruthy';

export const ORDERINGS: ReadonlySet<Comparison> = new Set(['<', '<=', '>', '>=']);

export const valueOfConstant = (value: Constant): unknown => (Array.isArray(value) ? BigInt(value[0]) : value);

/** What a filter does with a record's top-level fields, in the order that it does it. */
export type Condition =
  | { readonly is: 'and' | 'or'; readonly terms: readonly Condition[] }
  | { readonly is: 'not'; readonly term: Condition }
  /** With `byTime`, it is the field's `getTime()` that is compared. */
  | {
      readonly is: 'comparison';
      readonly field: string;
      readonly op: Comparison;
      readonly value: Constant;
      readonly byTime?: boolean;
    }
  /** True if the field is of this kind. If not, the filter may throw. */
  | { readonly is: 'guard'; readonly field: string; readonly kind: 'number' | 'string' | 'date' | 'scalar' }
  /** True or false, with no error and no effect. */
  | { readonly is: 'harmless' }
  /** Code that must be left to run. */
  | { readonly is: 'unknown' };

/** The fields of a condition's comparisons, or of its guards, each once. */
export function fieldsIn(condition: Condition, role: 'comparison' | 'guard'): string[] {
  if (condition.is === 'not') return fieldsIn(condition.term, role);
  if ('terms' in condition) return [...new Set(condition.terms.flatMap((term) => fieldsIn(term, role)))];
  return condition.is === role ? [condition.field] : [];
}
