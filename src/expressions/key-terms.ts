import { isRecord } from '../marshaller/value-classes';
import { AttributePath } from './attribute-path';
import { checkNesting } from './bind-condition';
import { hasSubject, isGroup, isLiteral, isOperator, operator } from './forms';

// Rewrites a key condition as it was written, before it is bound. What is not understood is left for the binder to refuse.

/** A property, and its value or predicate. */
export type KeyTerm = [property: string, match: unknown];

function nameOf(subject: unknown): string | undefined {
  if (!AttributePath.isAttributePath(subject)) return typeof subject === 'string' ? subject : undefined;
  const [first, ...rest] = subject.elements;
  return first?.type === 'AttributeName' && !rest.length ? first.name : undefined;
}

/** The key condition with each term replaced by any number of others. */
export function mapKeyTerms(given: unknown, replace: (term: KeyTerm) => KeyTerm[], depth = 0): unknown {
  checkNesting(depth);
  if (hasSubject(given)) {
    const { subject, ...form } = given;
    const name = nameOf(subject);
    return name === undefined ? given : Object.fromEntries(replace([name, operator(form)]));
  }
  if (isGroup(given)) {
    if (given.type !== 'And') return given;
    return operator({
      type: 'And',
      conditions: given.conditions!.map((each) => mapKeyTerms(each, replace, depth + 1)),
    });
  }
  return isRecord(given) && !isOperator(given) ? Object.fromEntries(Object.entries(given).flatMap(replace)) : given;
}

export function keyTermsOf(given: unknown): KeyTerm[] {
  const terms: KeyTerm[] = [];
  mapKeyTerms(given, (term) => {
    terms.push(term);
    return [];
  });
  return terms;
}

/** The values of an `inList`. */
export const listIn = (match: unknown): unknown[] | undefined =>
  isOperator(match) && match.type === 'Membership' ? match.values : undefined;

/** The key condition with the first of its lists replaced by one value, which is never taken for a predicate. */
export function withFirstListAs(given: unknown, value: unknown): unknown {
  let isDone = false;
  return mapKeyTerms(given, ([property, match]) => {
    if (isDone || !listIn(match)) return [[property, match]];
    isDone = true;
    return [[property, isOperator(value) || isLiteral(value) ? operator({ type: 'Equals', object: value }) : value]];
  });
}
