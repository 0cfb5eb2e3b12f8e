import { keyTermsOf, mapKeyTerms, type KeyTerm } from '../../expressions/key-terms';
import type { Index } from '../../schema/resolve-keys';

/** The properties that make up the hash key, in their order. */
export const hashProperties = (index: Index | undefined): string[] =>
  index?.hash.flatMap(({ parts }) => parts.map(({ property }) => property)) ?? [];

/**
 * The key condition in the words of each class, where they name the parts of the hash key differently. A class takes a part
 * that it is not given from the same place in the key of a class that is given all. Nothing, if there is none to rename.
 */
export function inOwnNames(indexes: (Index | undefined)[], given: unknown): unknown[] | undefined {
  const named = new Set(keyTermsOf(given).map(([property]) => property));
  const hashes = indexes.map(hashProperties);
  const whole = hashes.filter((properties) => properties.every((property) => named.has(property)));
  if (!whole.length || new Set(hashes.map(String)).size === 1) return undefined;
  const ofPartition = new Set(whole.flat());
  return hashes.map((own) => {
    const lender = whole.find(({ length }) => length === own.length) ?? [];
    return mapKeyTerms(given, ([property, match]) => {
      const borrowers = own.filter((name, at) => !named.has(name) && lender[at] === property);
      const isKept = own.includes(property) || !ofPartition.has(property);
      return [...(isKept ? [property] : []), ...borrowers].map((name): KeyTerm => [name, match]);
    });
  });
}
