import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { finished } from 'node:stream/promises';
import { constants, createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';
import { InvalidValueError, messageOf, quote } from '../../errors';
import { decoderOf, encodingAtStart, looksLikeUtf8, type Decoded } from './encodings';
import { LineError } from './import-error';
import type { Notice } from '../notices';

/** The most characters in a line or a JSON value. An item of 400 KB takes less, however it is written. */
export const MAX_RECORD_LENGTH = 8 * 1024 * 1024;

/** The longest run of blank lines and empty cells. A spreadsheet may end with a million empty rows. */
const MAX_BLANK_LENGTH = 32 * 1024 * 1024;

export function countLines(text: string): number {
  let lines = 0;
  for (let at = text.indexOf('\n'); at >= 0; at = text.indexOf('\n', at + 1)) lines++;
  for (let at = text.indexOf('\r'); at >= 0; at = text.indexOf('\r', at + 1)) if (text[at + 1] !== '\n') lines++;
  return lines;
}

/** In Windows-1252, the end of NESTLÉ® or CAFÉ’S. In UTF-8, a rare letter after a Latin capital. */
const CAPITAL_AND_SIGN = /[A-Z][\xc9-\xcb\xcd-\xdf][\x85\x92-\x94\x96\x97\x99\xa0\xa9\xae\xbb](?![\x80-\xff])/g;

const isGzipError = (error: unknown) => String((error as { code?: string }).code).startsWith('Z_');

const asDamage = (error: unknown) =>
  isGzipError(error)
    ? new Error(`its gzip data is damaged (${messageOf(error)}). Get another copy.`, { cause: error })
    : error;

const ION = 'it is in Amazon Ion, which import does not read. Export the table again as DynamoDB JSON.';

/** Formats that import does not read, by their first bytes. */
const OTHER_FORMATS: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'it is a workbook or a zip archive. Save the sheet as CSV.'],
  [/^(28b52ffd|5.2a4d18)/, 'it is compressed with zstd. Unpack it with zstd -d.'],
  [/^425a683.314159/, 'it is compressed with bzip2. Unpack it with bunzip2.'],
  [/^fd377a585a00/, 'it is compressed with xz. Unpack it with unxz.'],
  [/^5041523115/, 'it is a Parquet file. Convert it to CSV or JSON Lines.'],
  // In text, Ion starts with $ion_1_0, or with a name that has no quotes: {Item:
  [/^(e00100ea|24696f6e5f|7b4974656d3a)/, ION],
];

/** The text of a file, whatever its encoding and compression. It can be read more than once. */
export class TextFile {
  /** The bytes of the file that the latest reading has got through. */
  position = 0;
  /** Unset while all that has been read is ASCII. */
  private encoding: string | undefined;
  private hasGivenCodePage = false;
  private verified: Promise<Error | undefined> | undefined;

  private constructor(
    private readonly path: string,
    readonly size: number,
    private readonly gzipped: boolean,
    private readonly signal: AbortSignal | undefined,
    private readonly notice: Notice,
  ) {}

  static async open(
    path: string,
    encoding: string | undefined,
    signal: AbortSignal | undefined,
    notice: Notice,
  ): Promise<TextFile> {
    if (encoding !== undefined && !iconv.encodingExists(encoding))
      throw new InvalidValueError(encoding, `${quote(encoding)} is not a known encoding.`);
    const handle = await open(path);
    try {
      const { size } = await handle.stat();
      const magic = (await handle.read(Buffer.alloc(2), 0, 2, 0)).buffer.toString('hex');
      const file = new TextFile(path, size, magic === '1f8b', signal, notice);
      for await (const start of file.bytes(true)) {
        const other = OTHER_FORMATS.find(([bytes]) => bytes.test(start.subarray(0, 8).toString('hex')));
        if (other) throw new Error(other[1]);
        file.encoding = encodingAtStart(start, encoding);
        file.hasGivenCodePage = !/utf|ucs/i.test(file.encoding ?? 'utf8');
        break;
      }
      return file;
    } catch (error) {
      throw asDamage(error);
    } finally {
      await handle.close();
    }
  }

  private async *bytes(lenient: boolean): AsyncGenerator<Buffer> {
    const file = createReadStream(this.path, { signal: this.signal });
    // A stream that fails drops what it has buffered, so a cut is reported only after the last byte.
    const gunzip = () => createGunzip({ finishFlush: constants.Z_SYNC_FLUSH });
    for await (const chunk of this.gzipped ? pipeline(file, gunzip(), () => undefined) : file) {
      this.position = file.bytesRead;
      yield chunk as Buffer;
    }
    const cut = !lenient && (await this.verify());
    if (cut) throw cut;
  }

  /**
   * Damaged gzip data may unpack to other text, which only the checksum at its end shows. Cut data is right up to the cut,
   * so its error is given and not thrown.
   */
  verify(): Promise<Error | undefined> {
    return (this.verified ??= this.gzipped ? this.checkGzip() : Promise.resolve(undefined));
  }

  private async checkGzip(): Promise<Error | undefined> {
    const gunzip = createGunzip({ chunkSize: 1024 * 1024 });
    const { path, signal } = this;
    try {
      await finished(pipeline(createReadStream(path, { signal }), gunzip, () => undefined).resume(), {
        writable: false,
      });
    } catch (error) {
      if ((error as { code?: string }).code === 'Z_BUF_ERROR') return error as Error;
      throw asDamage(error);
    }
    // Unpacking ends at zeros, with which tapes and archives pad a file.
    for await (const rest of createReadStream(path, { signal, start: gunzip.bytesWritten }))
      if ((rest as Buffer).some(Boolean))
        throw new Error('more data follows the end of its gzip data. Unpack the files that it was joined from.');
    return undefined;
  }

  /** The first bytes that are not ASCII tell UTF-8 from a code page. */
  private async detect(): Promise<string> {
    let sample = Buffer.alloc(0);
    try {
      for await (const chunk of this.bytes(true)) {
        if (sample.length || !isAscii(chunk)) sample = Buffer.concat([sample, chunk]);
        if (sample.length > 1_000_000) break;
      }
    } catch (error) {
      if (!isGzipError(error)) throw error;
    }
    const text = sample.toString('latin1');
    const runs = text.match(/[\x80-\xff]+/g) ?? [];
    const valid = runs.filter((run) => isUtf8(Buffer.from(run, 'latin1'))).length;
    const isProven = valid > (text.match(CAPITAL_AND_SIGN)?.length ?? 0);
    if (valid && valid === runs.length && !isProven)
      this.notice('The file is read as UTF-8, but may be Windows-1252. If it is, pass --encoding windows-1252.');
    if (valid === runs.length || (isProven && valid * 2 >= runs.length)) return 'utf8';
    // Western text has few accented letters in a row. Cyrillic, Greek and Asian code pages have little else.
    const words = runs.filter((run) => run.length > 3);
    if (words.length * 10 > runs.length || runs.some((run) => /[\x81\x8d\x8f\x90\x9d]/.test(run))) return 'utf8';
    this.notice('The file is not UTF-8, so it is read as Windows-1252. For another code page, pass --encoding.');
    return 'windows-1252';
  }

  /** Gives all the text before a fault, and then throws. */
  async *chunks(): AsyncGenerator<string> {
    let decode: ReturnType<typeof decoderOf> | undefined;
    let [line, blank, afterReturn, isAtStart, hasMetOther] = [1, 0, false, true, false];

    function* checked({ text, bad }: Decoded) {
      if (bad !== undefined) {
        yield text.slice(0, bad);
        throw new LineError(
          line + countLines(text.slice(0, bad)),
          "it is cut short, or holds bytes that the file's encoding does not have. Pass --encoding, such as windows-1252, windows-1251 or shift_jis.",
        );
      }
      line += countLines(text) - Number(afterReturn && text.startsWith('\n'));
      afterReturn = text.endsWith('\r');
      if (/[^\s,;|"]/.test(text)) blank = 0;
      else if ((blank += text.length) > MAX_BLANK_LENGTH)
        throw new Error(`it has a run of more than ${MAX_BLANK_LENGTH} characters of blank lines. Remove them.`);
      yield text;
    }

    try {
      for await (const chunk of this.bytes(false)) {
        if (!this.encoding && !isAscii(chunk)) this.encoding = await this.detect();
        if (this.hasGivenCodePage && !hasMetOther && !isAscii(chunk)) {
          hasMetOther = true;
          if (looksLikeUtf8(chunk))
            this.notice(`The file looks like UTF-8, and is read as ${this.encoding}. If it is, leave out --encoding.`);
        }
        if (this.encoding) decode ??= decoderOf(this.encoding, isAtStart);
        isAtStart = false;
        yield* checked(decode?.(chunk) ?? { text: chunk.toString('latin1') });
      }
    } catch (error) {
      if (!isGzipError(error)) throw error;
      throw new LineError(line, `the gzip data is cut short or damaged (${messageOf(error)})`, error);
    }
    if (decode) yield* checked(decode(undefined));
  }

  /** The start of the text. A fault in it is left for the full reading to report. */
  async head(): Promise<string> {
    let text = '';
    try {
      for await (const chunk of this.chunks()) if ((text += chunk).length > 60_000) break;
    } catch (error) {
      if (!(error instanceof LineError) || !text.trim()) throw error;
    }
    return text;
  }
}
