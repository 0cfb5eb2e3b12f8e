import { Tokenizer, TokenParser, TokenType, type ParsedTokenInfo } from '@streamparser/json';
import { fitsNumber } from '../../marshaller/decimal';
import { Fault } from '../../marshaller/fault';
import { NumberValue } from '../../marshaller/value-classes';
import { LineError } from './import-error';
import { MAX_RECORD_LENGTH, TOO_LONG, type TextFile } from './text';

// JSON of any length, a value at a time, with every digit of its numbers.

export type JsonPath = readonly (string | number)[];

export interface JsonValue {
  line: number;
  data: unknown;
  /** The list that it is in. Unset at the top level, and in an array there. */
  list?: JsonPath;
}

export const exactNumber = (text: string): number | NumberValue =>
  fitsNumber(text) ? Number(text) : new NumberValue(text);

class ExactTokenizer extends Tokenizer {
  constructor() {
    super();
    // Its own decoder drops a U+FEFF from a string.
    Object.assign(Reflect.get(this, 'bufferedString') as object, {
      decoder: new TextDecoder('utf-8', { ignoreBOM: true }),
    });
  }

  protected override parseNumber(text: string): number {
    return exactNumber(text) as number;
  }
}

const LONG_NUMBER = /(^|[:,[])\s*-?([\d.]{16}|[\d.]+[eE][+-]?\d{3})/;
const MAX_NESTING = 200;

/** What people put in JSON that it does not allow, by the text at a fault. */
const CAUSES: [RegExp, string][] = [
  [/^(NaN|Infinity|undefined|None|True|False)/, 'JSON has no such word. Write null, true or false'],
  [/^(\/[/*]|#|--)/, 'JSON has no comments'],
  [/^```/, 'it is a fence of Markdown. Remove it'],
  [/^\(\d+ rows?/, 'it is a count of rows. Remove it, or run psql with -t'],
  [/^['“”‘’]/, 'JSON has only straight double quotes'],
];

/** `JSON.parse` is far quicker, but rounds long numbers and does not say where a fault is. */
function parseQuickly(text: string): unknown {
  try {
    return LONG_NUMBER.test(text) ? undefined : JSON.parse(text);
  } catch {
    return undefined;
  }
}

class JsonReader {
  readonly found: JsonValue[] = [];
  line = 1;
  private readonly tokenizer = new ExactTokenizer();
  private readonly parser = new TokenParser({ separator: '' });
  /** The line on which each open object or array starts. */
  private readonly open: number[] = [];
  private opened = 1;
  private previous: TokenType | undefined;
  private column = 0;
  private bytes = 0;
  private offset = 0;
  private isInArray = false;

  /** The members of the lists that `isList` names are given one by one, and are then missing from their wrapper. */
  constructor(
    private readonly isFile: boolean,
    isList?: (path: JsonPath) => boolean,
  ) {
    this.tokenizer.onToken = (token) => this.take(token);
    this.parser.onValue = ({ value: data, parent, stack }) => {
      const line = this.opened;
      if (!stack.length) this.found.push({ line, data });
      else if (isList && Array.isArray(parent)) {
        const list = stack.slice(1).map(({ key }) => key!);
        if (isList(list)) this.found.push({ line, data: parent.pop(), list });
      }
    };
  }

  private take(info: ParsedTokenInfo): void {
    const { token } = info;
    this.offset = info.offset;
    // An array at the top only holds the items together.
    if (this.isFile && !this.open.length) {
      if (token === TokenType.COMMA) return;
      if (token === (this.isInArray ? TokenType.RIGHT_BRACKET : TokenType.LEFT_BRACKET))
        return void (this.isInArray = !this.isInArray);
    }
    const closes = token === TokenType.RIGHT_BRACE || token === TokenType.RIGHT_BRACKET;
    if (closes && this.previous === TokenType.COMMA) throw new Fault('a comma comes last, which JSON does not allow');
    if ((token === TokenType.LEFT_BRACE || token === TokenType.LEFT_BRACKET) && this.open.push(this.line) > MAX_NESTING)
      throw new Fault('it is nested deeper than DynamoDB allows');
    this.opened = (closes ? this.open.at(-1) : undefined) ?? this.line;
    this.parser.write(info);
    if (closes) this.open.pop();
    this.previous = token;
  }

  /** The parsers' own messages quote the text, which may be private. */
  private faultAt(error: unknown, piece: Buffer): LineError {
    const position = /at chunk position "(\d+)"/.exec(String(error))?.[1];
    const at = Math.max(0, position ? Number(position) : this.offset - this.bytes);
    const [column, rest] = [this.column + piece.toString('utf8', 0, at).length + 1, piece.toString('utf8', at)];
    if (/^[\r\n]/.test(rest)) return this.cut(this.line);
    if (column === 1 && rest.startsWith('{') && this.open[0] === this.line - 1) return this.cut(this.line - 1);
    const cause = error instanceof Fault ? error.message : CAUSES.find(([start]) => start.test(rest))?.[1];
    return new LineError(this.line, `it is not valid JSON at column ${column}${cause ? `: ${cause}` : ''}.`);
  }

  private cut(line: number): LineError {
    return new LineError(line, 'it is cut short, or its JSON is not closed.');
  }

  /** Takes a line with its end, or a part of a long one. */
  write(text: string, endsLine: boolean, mayBeItem: boolean): void {
    const isBetween = !this.open.length && !this.column;
    const data = isBetween && endsLine && mayBeItem && text.startsWith('{') ? parseQuickly(text) : undefined;
    if (data) this.found.push({ line: this.line, data });
    else {
      // Joined files bring their byte-order marks along.
      const piece = Buffer.from(isBetween ? text.replace(/^\ufeff/, '') : text);
      try {
        this.tokenizer.write(piece);
      } catch (error) {
        throw this.faultAt(error, piece);
      }
      this.bytes += piece.length;
    }
    this.column = endsLine ? 0 : this.column + text.length;
    if (endsLine) this.line++;
  }

  get startLine(): number {
    return this.open[0] ?? this.line;
  }

  end(): void {
    if (this.column) this.write('\n', true, false);
    if (this.open.length || this.isInArray) throw this.cut(this.open[0] ?? this.line - 1);
  }
}

/** Gives nothing for text that is not one JSON value. */
export function parseJson(text: string): unknown {
  if (!LONG_NUMBER.test(text)) return parseQuickly(text);
  const reader = new JsonReader(false);
  try {
    reader.write(text, false, false);
    reader.end();
    return reader.found.length === 1 ? reader.found[0]!.data : undefined;
  } catch {
    return undefined;
  }
}

/** The values at the top of a file, and before each the members of its lists. */
export async function* jsonValues(file: TextFile, isList?: (path: JsonPath) => boolean): AsyncGenerator<JsonValue[]> {
  const reader = new JsonReader(true, isList);
  let [rest, length] = ['', 0];
  for await (const chunk of file.chunks()) {
    const text = rest + chunk;
    // A CR at the very end may be half of a CRLF.
    const ends = text.includes('\n') ? /\n/g : /\r(?!$)/g;
    let from = 0;
    for (; ends.test(text); from = ends.lastIndex) reader.write(text.slice(from, ends.lastIndex), true, !isList);
    rest = text.slice(from);
    if (rest.length > 65_536) {
      reader.write(rest, false, false);
      rest = '';
    }
    length = reader.found.length ? 0 : length + chunk.length;
    if (length > MAX_RECORD_LENGTH) throw new LineError(reader.startLine, TOO_LONG);
    yield reader.found.splice(0);
  }
  // DOS ends a file with Ctrl-Z.
  reader.write(rest.endsWith('\x1a') ? rest.slice(0, -1) : rest, false, false);
  reader.end();
  yield reader.found;
}
