import { separatorAfter } from '../../keys/key-template';
import type { Model } from '../../schema/model';
import type { KeyAttribute } from '../../schema/resolve-keys';

// Whether two classes can write the same value to a key attribute. A pattern matches every value that a class can
// write, and may match more, so "no" is certain and "yes" is not. Rules such as `enum` are not counted on, since items
// may be older than they are.

/** One character as it is, or any run of the characters that a function accepts, the empty run included. */
type Piece = string | ((character: string) => boolean);

const ANYTHING: Piece[] = [() => true];

/** What a number is written with, the escapes of its sign and point included. */
const IN_NUMBER = /[\d.+\-%A-Fe]/;
const IN_DATE = /[\d.:\-%A-F TZ]/i;

function partPiece({ template, parts }: KeyAttribute, at: number): Piece {
  const { kind, options } = parts[at]!.type;
  const isNumber = ['Number', 'BigInt', 'Decimal'].includes(kind) && !options.format;
  const isDate = kind === 'Date' && (template!.encodeNumbers !== false || !!template!.dateFormat);
  const alphabet = isNumber ? IN_NUMBER : isDate ? IN_DATE : /[^]/;
  // An escape starts with %, so a part may hold that one although it is reserved.
  const excluded = template!.escape === false ? separatorAfter(template!, at) : template!.reserved.replaceAll('%', '');
  return (character) => !excluded.includes(character) && alphabet.test(character);
}

function patternsOf({ entity, templates }: Model, attribute: string): Piece[][] {
  if (attribute === entity?.attribute) return entity.spellings.map((spelling) => spelling.split(''));
  const key = templates.find(({ name }) => name === attribute);
  if (!key) return [ANYTHING];
  const pieces = key.template!.literals.flatMap((text, at): Piece[] => [
    ...text.split(''),
    ...(at < key.parts.length ? [partPiece(key, at)] : []),
  ]);
  return [pieces];
}

/** Walks both patterns over one text. Two runs that face each other need consume nothing, since either may be empty. */
function intersect(left: Piece[], right: Piece[]): boolean {
  const width = right.length + 1;
  const reached = new Set([0]);
  for (const state of reached) {
    const [a, b] = [left[Math.floor(state / width)], right[state % width]];
    if (a === undefined && b === undefined) return true;
    if (typeof a === 'function' || (typeof b === 'function' && a !== undefined && b(a))) reached.add(state + width);
    if (typeof b === 'function' || (typeof a === 'function' && b !== undefined && a(b))) reached.add(state + 1);
    if (typeof a === 'string' && a === b) reached.add(state + width + 1);
  }
  return false;
}

/** Whether an item of each class can have the same values in all of these attributes. */
export function mayShareValues(first: Model, second: Model, attributes: string[]): boolean {
  return attributes.every((name) =>
    patternsOf(first, name).some((left) => patternsOf(second, name).some((right) => intersect(left, right))),
  );
}
