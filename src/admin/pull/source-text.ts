import { isIdentifier } from './names';

// Text from a table enters the printed code only through these functions, so it can end no string and no comment.

const WIDTH = 120;

/** Line ends, terminal controls, marks that reorder text, and halves of surrogate pairs. */
const INVISIBLE = /[\p{C}\p{Zl}\p{Zp}]/gu;

const visible = (text: string) => text.replace(INVISIBLE, (each) => `\\u{${each.codePointAt(0)!.toString(16)}}`);

export const stringLiteral = (text: string): string => `'${visible(text.replace(/['\\]/g, '\\$&'))}'`;

/** A line of a comment that started with @ could be a directive to the compiler. */
export function comment(text: string, indent = ''): string[] {
  const lines: string[] = [];
  for (const word of visible(text).split(/ (?![ /*]*@)/)) {
    const last = lines.at(-1);
    if (last && last.length + word.length < WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(`${indent}// ${word}`);
  }
  return lines;
}

type Literal =
  | string
  | number
  | boolean
  | undefined
  | readonly string[]
  | ((() => unknown) & { source: string })
  | { [name: string]: Literal };

/** The names of an object must not be `__proto__`, which a literal cannot hold. */
function literal(value: Literal): string {
  if (typeof value === 'string') return stringLiteral(value);
  if (typeof value === 'function') return value.source;
  if (typeof value !== 'object') return String(value);
  if (Array.isArray(value)) return `[${value.map(literal).join(', ')}]`;
  const entries = entriesOf(value).map(([name, each]) => `${name}: ${literal(each)}`);
  return `{ ${entries.join(', ')} }`;
}

const entriesOf = (value: object) =>
  (Object.entries(value) as [string, Literal][])
    .filter(([, each]) => each !== undefined)
    .map(([name, each]) => [isIdentifier(name) ? name : stringLiteral(name), each] as const);

/** An object with one entry to a line. So are the objects in it that are too long for one. */
export function tallLiteral(value: object, indent = ''): string {
  const inner = `${indent}  `;
  const lines = entriesOf(value).map(([name, each]) => {
    const line = `${inner}${name}: ${literal(each)},`;
    const isTall =
      typeof each === 'object' &&
      !Array.isArray(each) &&
      (line.length > WIDTH || /^(indexes|vectorIndexes)$/.test(name));
    return isTall ? `${inner}${name}: ${tallLiteral(each, inner)},` : line;
  });
  return `{\n${lines.join('\n')}\n${indent}}`;
}
