import { randomUUID } from 'node:crypto';
import { fitsNumber } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import { NumberValue } from '../../marshaller/value-classes';
import { LineError } from './import-error';
import { MAX_RECORD_LENGTH, type TextFile } from './text';

/** One object of a file, with the line that it starts on. */
export interface SourceRecord {
  line: number;
  read(): Record<string, unknown>;
}

const EXACT = randomUUID();
const STRING_OR_NUMBER = /"[^"\\]*(?:\\.[^"\\]*)*"|-?\d[\d.eE+-]{15,999}/g;

/** `JSON.parse` rounds a long number, so one that would change is kept as a `NumberValue`. */
export function parseExactly(text: string): unknown {
  try {
    const marked = /[:,[]\s*-?[\d.]{16}/.test(text)
      ? text.replace(STRING_OR_NUMBER, (token) =>
          token[0] === '"' || fitsNumber(token) ? token : `"${EXACT}${token}"`,
        )
      : text;
    const revive = (_: string, value: unknown) =>
      typeof value === 'string' && value.startsWith(EXACT) ? new NumberValue(value.slice(EXACT.length)) : value;
    return JSON.parse(marked, marked === text ? undefined : revive);
  } catch {
    // The parser's own message quotes the text, which may be private.
    throw new Fault('it is not valid JSON.');
  }
}

const parsing = (text: string) => () => parseExactly(text) as Record<string, unknown>;

/**
 * The objects of a file, one at a time: those at its top level, as in JSON Lines, or in a top-level array, or, with
 * `unwraps`, in the "Items" of a scan's output.
 */
export async function* jsonRecords(file: TextFile, unwraps: boolean): AsyncGenerator<SourceRecord> {
  let [line, startLine, depth] = [1, 1, 0];
  let [inString, escaped, afterReturn] = [false, false, false];
  let text = '';
  /** The array that the records are in, if they are in one. */
  let within: 'array' | 'items' | undefined;
  /** What is being read is the rest of a scan's output, and no record. */
  let trailing = false;
  const cut = () => new LineError(startLine, 'it is cut short, or its JSON is not closed.');

  for await (const chunk of file.chunks()) {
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
      } else if (!depth) {
        if (character === '{') [depth, from, startLine, text] = [1, at, line, ''];
        else if (character === '[' && !within) within = 'array';
        else if (character === ']' && within) {
          if (within === 'items') [depth, from, startLine, trailing] = [1, at, line, true];
          within = undefined;
          // Joined files carry their marks along, and DOS ends a file with Ctrl-Z.
        } else if (!/[\s,]/.test(character) && character !== '\x1a')
          throw new LineError(line, 'expected a JSON object.');
      } else if (character === '"') inString = true;
      else if (
        character === '[' &&
        depth === 1 &&
        unwraps &&
        !within &&
        /"Items"\s*:\s*$/.test((text + chunk.slice(from, at)).slice(-100))
      ) {
        [within, depth] = ['items', 0];
      } else if (character === '{' || character === '[') {
        // In JSON Lines, an object at the start of a line means that the one before it never ended.
        if (
          character === '{' &&
          line === startLine + 1 &&
          /[^[,:\s]\s*[\r\n]$/.test((text + chunk.slice(from, at)).slice(-100))
        )
          throw cut();
        depth++;
      } else if ((character === '}' || character === ']') && !--depth) {
        if (!trailing) yield { line: startLine, read: parsing(text + chunk.slice(from, at + 1)) };
        [text, trailing] = ['', false];
      }
    }
    if (depth) text += chunk.slice(from);
    if (text.length > MAX_RECORD_LENGTH)
      throw new LineError(
        startLine,
        `it is not closed within ${MAX_RECORD_LENGTH} characters, the most that one item may take.`,
      );
  }
  if (depth) throw cut();
  if (within) throw new LineError(line, 'the file is cut short: its array is not closed.');
}
