import { closest } from 'fastest-levenshtein';

/** ` Did you mean "x"?` for the nearest of the names, or nothing when there are none. */
export function suggest(given: string, names: Iterable<string>): string {
  const byLowerCase = new Map([...names].map((name) => [name.toLowerCase(), name]));
  if (byLowerCase.size === 0) return '';
  return ` Did you mean "${byLowerCase.get(closest(given.slice(0, 200).toLowerCase(), [...byLowerCase.keys()]))}"?`;
}
