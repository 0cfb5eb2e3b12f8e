import {
  BACKSLASH,
  CLOSE_BRACE,
  CLOSE_BRACKET,
  OPEN_BRACE,
  OPEN_BRACKET,
  QUOTE,
  SPACE,
} from '../../fast-reader/characters';
import { CompactReader, type CompactItem } from './compact-items';
import { LineError } from './import-error';
import { countLines, MAX_RECORD_LENGTH, type TextFile } from './text';

// Splits JSON into objects without parsing it, so that a file of any size takes the memory of one item. The objects are
// at the top level, in a top-level array, or in the lists of a wrapper such as {"Items":[...]}. A wrapper is given
// after its members, with its lists left empty.

export type JsonPath = readonly (string | number)[];

export interface JsonObject {
  line: number;
  text: string;
  /** The list that it is in. Unset for an object at the top level, which may be a wrapper. */
  list?: JsonPath;
  /** What it holds, if it was read on the way. */
  compact?: CompactItem | undefined;
}

export interface Scanning {
  /** Which arrays of objects, inside a top-level object, hold items. Without it, none does. */
  isList?: ((path: JsonPath) => boolean) | undefined;
  /** The objects are likely to be DynamoDB JSON, and are wanted as items. */
  readsItems?: boolean | undefined;
}

const MAX_NESTING = 200;
const MAX_NAME_LENGTH = 300;
/** The name of a member, or as much of one as a chunk has left. */
const MEMBER = /^"[^"\r\n]*("\s*(:|$)|$)/;
const isSpace = (character: string) =>
  character <= ' ' ? ' \n\r\t'.includes(character) : character > '~' && /\s/.test(character);

/** Just after the object that starts at `from`, if it is all on one line of this text. Otherwise 0. */
function endOnLine(text: string, from: number): number {
  let depth = 0;
  let inString = false;
  for (let at = from; at < text.length; at++) {
    const code = text.charCodeAt(at);
    if (code < SPACE) return 0;
    if (code === QUOTE) inString = !inString;
    else if (inString) {
      if (code === BACKSLASH && text.charCodeAt(at + 1) >= SPACE) at++;
    } else if (code === OPEN_BRACE || code === OPEN_BRACKET) {
      if (++depth > MAX_NESTING) return 0;
    } else if ((code === CLOSE_BRACE || code === CLOSE_BRACKET) && !--depth) return at + 1;
  }
  return 0;
}

/** Gives the objects of each chunk of the file, which must all be taken before the next chunk is. */
export async function* scanJson(
  file: TextFile,
  { isList, readsItems }: Scanning,
): AsyncGenerator<Iterable<JsonObject>> {
  let [line, startLine, depth] = [1, 1, 0];
  let [inString, escaped, afterReturn] = [false, false, false];
  let [text, previous, name] = ['', '', ''];
  /** The way from a top-level object to what is being read: a name for each object, an index for each array. */
  const path: (string | number)[] = [];
  /** The list that is being read, with the wrapper around it. `depth` then counts from its members. */
  let list: { path: JsonPath; wrapper?: { text: string; line: number } } | undefined;
  const reader = readsItems ? new CompactReader() : undefined;
  /** The latest object, and the line that it ends on. What follows may yet show that a stray brace ended it too soon. */
  let [held, heldTo] = [undefined as JsonObject | undefined, 0];
  const cut = () => new LineError(startLine, 'it is cut short, or its JSON is not closed.');

  function* objectsIn(chunk: string): Generator<JsonObject> {
    if (!depth && !/[^\s,]/.test(chunk)) {
      line += countLines(chunk) - Number(afterReturn && chunk.startsWith('\n'));
      afterReturn = chunk ? chunk.endsWith('\r') : afterReturn;
      return;
    }
    let from = 0;
    for (let at = 0; at < chunk.length; at++) {
      const character = chunk[at]!;
      const breaks = character === '\r' || (character === '\n' && !afterReturn);
      afterReturn = character === '\r';
      if (breaks) line++;
      if (inString) {
        if (breaks) throw cut();
        inString = escaped || character !== '"';
        escaped = !escaped && character === '\\';
        if (inString && isList && !list && name.length < MAX_NAME_LENGTH) name += character;
        continue;
      }
      if (isSpace(character)) continue;
      if (character === '{' && depth && !list && previous === '[' && isList?.(path.slice(0, -1))) {
        list = { path: path.slice(0, -1), wrapper: { text: text + chunk.slice(from, at), line: startLine } };
        depth = 0;
      }
      if (!depth) {
        // DOS ends a file with Ctrl-Z.
        if (held && character !== ',' && character !== '\x1a') {
          const object = held;
          held = undefined;
          const isNext = character === '{' || character === (list ? ']' : '[');
          if (!isNext && (line === heldTo || MEMBER.test(chunk.slice(at))))
            throw new LineError(object.line, 'its object is followed by something else. Check its braces.');
          yield object;
        }
        // Only a wrapper needs the way to each of its members.
        const isItem = character === '{' && (list || !isList);
        const compact = isItem ? reader?.read(chunk, at) : undefined;
        const end = isItem && (compact?.end ?? endOnLine(chunk, at));
        if (end) {
          held = { line, text: chunk.slice(at, end), list: list?.path, compact };
          heldTo = line;
          at = end - 1;
        } else if (character === '{') {
          [depth, from, startLine, text] = [1, at, line, ''];
          if (!list) path.push('');
        } else if (character === '[' && !list) list = { path: [] };
        else if (character === ']' && list) {
          if (list.wrapper) {
            path.pop();
            [depth, from, startLine, text] = [path.length, at, list.wrapper.line, list.wrapper.text];
          }
          list = undefined;
        } else if (character !== ',' && character !== '\x1a') throw new LineError(line, 'expected a JSON object.');
      } else if (character === '"') {
        [inString, name] = [true, ''];
      } else if (character === '{' || character === '[') {
        // In JSON Lines, an object at the start of a line means that the one before it never ended.
        if (character === '{' && line === startLine + 1 && !'[,:'.includes(previous)) throw cut();
        if (++depth > MAX_NESTING) throw new LineError(startLine, 'it is nested deeper than DynamoDB allows.');
        if (!list) path.push(character === '[' ? 0 : '');
      } else if (character === '}' || character === ']') {
        if (!list) path.pop();
        if (!--depth) {
          held = { line: startLine, text: text + chunk.slice(from, at + 1), list: list?.path };
          [heldTo, text] = [line, ''];
        }
      } else if (!list) {
        const step = path.at(-1);
        if (character === ':') path[path.length - 1] = name;
        else if (character === ',' && typeof step === 'number') path[path.length - 1] = step + 1;
      }
      previous = chunk[at]!;
    }
    if (depth) text += chunk.slice(from);
    if (text.length > MAX_RECORD_LENGTH)
      throw new LineError(
        startLine,
        `it is not closed within ${MAX_RECORD_LENGTH} characters, the most that one item may take.`,
      );
  }

  try {
    for await (const chunk of file.chunks()) yield objectsIn(chunk);
  } catch (error) {
    if (held) yield [held];
    throw error;
  }
  if (held) yield [held];
  if (depth) throw cut();
  if (list) throw new LineError(line, 'the file is cut short: its array is not closed.');
}
