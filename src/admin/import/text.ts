import { createReadStream, type Stats } from 'node:fs';
import { stat } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';
import { messageOf } from '../../errors';
import { LineError } from './import-error';
import type { ReadingOptions } from './reading';

/** The most characters from one record to the end of the next. An item of 400 KB takes less, however it is written. */
export const MAX_RECORD_LENGTH = 8 * 1024 * 1024;
export const TOO_LONG = `no item ends within ${MAX_RECORD_LENGTH} characters, the most that one may take. Is a quote or a brace left open, or is the rest blank?`;

export const countLines = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

/** Formats that import does not read, by their first bytes. */
const OTHER_FORMATS: [RegExp, string][] = [
  [/^(504b0304|d0cf11e0)/, 'it is a workbook or a zip archive. Save the sheet as CSV.'],
  [/^(28b52ffd|425a683.314159|fd377a585a00)/, 'it is compressed with zstd, bzip2 or xz. Unpack it.'],
  [/^5041523115/, 'it is a Parquet file. Convert it to CSV or JSON Lines.'],
  [/^(e00100ea|24696f6e5f|7b4974656d3a)/, 'it is in Amazon Ion. Export the table again as DynamoDB JSON.'],
];

const MARKS = { efbbbf: 'utf-8', fffe0000: 'utf-32', '0000feff': 'utf-32', fffe: 'utf-16le', feff: 'utf-16be' };

/** Gives nothing for bytes that the encoding does not have. The last call has no chunk. */
function decoderOf(start: Buffer, given = 'utf-8'): (chunk?: Buffer) => string | undefined {
  const hex = start.toString('hex', 0, 8);
  const other = OTHER_FORMATS.find(([bytes]) => bytes.test(hex));
  if (other) throw new Error(other[1]);
  const encoding =
    Object.entries(MARKS).find(([mark]) => hex.startsWith(mark))?.[1] ??
    given.toLowerCase().replace(/^utf(?=\d)/, 'utf-');
  if (encoding === 'utf-8' && start.subarray(0, 4).includes(0))
    throw new Error('it is not text, or is UTF-16 with no byte-order mark. Pass --encoding utf-16le or utf-16be.');
  // Only a code page is sure to lack the character that stands for bad bytes.
  if (!/^utf-(8|16[lb]e)$/.test(encoding)) {
    const decoder = iconv.getDecoder(encoding as iconv.Encoding);
    return (chunk) => {
      const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? '';
      return text.includes('\ufffd') ? undefined : text;
    };
  }
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (chunk) => {
    try {
      return decoder.decode(chunk, { stream: !!chunk });
    } catch {
      return undefined;
    }
  };
}

/** The text of a file, gzipped or not. It can be read more than once. */
export class TextFile {
  /** How much of the file the latest reading has got through. */
  fraction = 0;
  /** Is known once some of it has been read. */
  hasUtf8Mark = false;

  constructor(
    private readonly path: string,
    private readonly stats: Stats,
    private readonly options: ReadingOptions,
  ) {}

  private async *bytes(): AsyncGenerator<Buffer> {
    const { path, stats } = this;
    const { size, mtimeMs } = await stat(path);
    if (size !== stats.size || mtimeMs !== stats.mtimeMs) throw new Error('it has changed since the import began.');
    const isGzip = (await buffer(createReadStream(path, { end: 1 }))).toString('hex') === '1f8b';
    const file = createReadStream(path, { signal: this.options.abortSignal });
    const gunzip = isGzip ? pipeline(file, createGunzip({ chunkSize: 65_536 }), () => undefined) : undefined;
    try {
      for await (const chunk of gunzip ?? file) {
        this.fraction = file.bytesRead / size;
        yield chunk as Buffer;
      }
    } catch (cause) {
      if (!String((cause as { code?: string }).code).startsWith('Z_')) throw cause;
      throw new Error(`its gzip data is cut short or damaged (${messageOf(cause)}). Get another copy.`, { cause });
    }
    // Unpacking ends at zeros, with which tapes and archives pad a file.
    for await (const rest of gunzip ? createReadStream(path, { start: gunzip.bytesWritten }) : [])
      if ((rest as Buffer).some(Boolean))
        throw new Error('more data follows the end of its gzip data. Unpack the files that it was joined from.');
  }

  /** The line of the first bad bytes of a chunk, found by decoding the file again with that chunk a byte at a time. */
  private async badLine(chunks: number): Promise<number> {
    let [decode, line, last] = [undefined as ReturnType<typeof decoderOf> | undefined, 1, ''];
    for await (const chunk of this.bytes()) {
      decode ??= decoderOf(chunk, this.options.encoding);
      for (const part of chunks-- ? [chunk] : [...chunk].map((byte) => Buffer.of(byte))) {
        const text = decode(part);
        if (text === undefined) return line;
        line += countLines(last + text) - countLines(last);
        last = text.at(-1) ?? last;
      }
    }
    return line;
  }

  async *chunks(): AsyncGenerator<string> {
    let [decode, count] = [undefined as ReturnType<typeof decoderOf> | undefined, 0];
    const bad = async () =>
      new LineError(
        await this.badLine(count),
        `it is cut short, or is not ${this.options.encoding ?? 'UTF-8'} text. Save the file as UTF-8, or pass --encoding with its code page, such as windows-1252, windows-1250, cp850 or shift_jis.`,
      );
    for await (const chunk of this.bytes()) {
      const text = (decode ??= decoderOf(chunk, this.options.encoding))(chunk);
      if (text === undefined) throw await bad();
      if (!count) this.hasUtf8Mark = chunk.toString('hex', 0, 3) === 'efbbbf';
      count++;
      yield text;
    }
    if (decode && decode() === undefined) throw await bad();
  }

  /** The start of the text. */
  async head(): Promise<string> {
    let text = '';
    for await (const chunk of this.chunks()) if ((text += chunk).length > 60_000) break;
    return text;
  }
}
