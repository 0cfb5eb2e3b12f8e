import { isAscii, isUtf8 } from 'node:buffer';
import { createReadStream } from 'node:fs';
import { open } from 'node:fs/promises';
import { pipeline } from 'node:stream';
import { constants, createGunzip } from 'node:zlib';
import iconv from 'iconv-lite';
import { InvalidValueError, messageOf, quote } from '../../errors';
import { LineError } from './import-error';

/** The most characters in a line or a JSON value. An item of 400 KB takes less, however it is written. */
export const MAX_RECORD_LENGTH = 8 * 1024 * 1024;

export const countLines = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0;

/** The text of a file, whatever its encoding and compression. It can be read more than once. */
export class TextFile {
  /** The bytes of the file that the latest reading has got through. */
  position = 0;
  encoding = 'utf8';

  private constructor(
    private readonly path: string,
    readonly size: number,
    private readonly gzipped: boolean,
    private readonly signal: AbortSignal | undefined,
  ) {}

  static async open(
    path: string,
    encoding: string | undefined,
    signal: AbortSignal | undefined,
    notice: (text: string) => void,
  ): Promise<TextFile> {
    if (encoding !== undefined && !iconv.encodingExists(encoding))
      throw new InvalidValueError(encoding, `${quote(encoding)} is not a known encoding.`);
    const handle = await open(path);
    try {
      const stats = await handle.stat();
      if (!stats.isFile()) throw new Error('it is not a file. For a folder, name the files in it.');
      const magic = (await handle.read(Buffer.alloc(4), 0, 4, 0)).buffer.toString('hex');
      if (/^(504b0304|d0cf11e0)/.test(magic))
        throw new Error('it is a workbook or a zip archive. Save the sheet as CSV.');
      const file = new TextFile(path, stats.size, magic.startsWith('1f8b'), signal);
      file.encoding = await file.detect(encoding, notice);
      return file;
    } finally {
      await handle.close();
    }
  }

  private async *bytes(lenient: boolean): AsyncGenerator<Buffer> {
    const file = createReadStream(this.path, { signal: this.signal });
    const gunzip = () => createGunzip(lenient ? { finishFlush: constants.Z_SYNC_FLUSH } : {});
    for await (const chunk of this.gzipped ? pipeline(file, gunzip(), () => undefined) : file) {
      this.position = file.bytesRead;
      yield chunk as Buffer;
    }
  }

  /** A mark at the start decides. Failing that, the first bytes that are not ASCII tell UTF-8 from a code page. */
  private async detect(given: string | undefined, notice: (text: string) => void): Promise<string> {
    let sample = Buffer.alloc(0);
    let [first, sinceBreak] = [true, 0];
    for await (const chunk of this.bytes(true)) {
      if (first) {
        const start = chunk.subarray(0, 4).toString('hex');
        const marked = Object.entries({
          efbbbf: 'utf8',
          fffe0000: 'utf32le',
          '0000feff': 'utf32be',
          fffe: 'utf16le',
          feff: 'utf16be',
        }).find(([mark]) => start.startsWith(mark));
        if (marked || given) return marked?.[1] ?? given!;
        const zeros = [0, 1].map(
          (side) => chunk.subarray(0, 400).filter((byte, at) => !byte && at % 2 === side).length,
        );
        if (Math.max(...zeros) > Math.min(chunk.length, 400) / 10) return zeros[1]! > zeros[0]! ? 'utf16le' : 'utf16be';
        first = false;
      }
      if (sample.length || !isAscii(chunk)) sample = Buffer.concat([sample, chunk]);
      sinceBreak = chunk.includes(10) || chunk.includes(13) || chunk.includes('}') ? 0 : sinceBreak + chunk.length;
      // Reading stops at an oversized line, so what lies beyond it does not matter.
      if (sample.length > 1_000_000 || sinceBreak > MAX_RECORD_LENGTH) break;
    }
    const runs = sample.toString('latin1').match(/[\x80-\xff]+/g) ?? [];
    if (runs.filter((run) => isUtf8(Buffer.from(run, 'latin1'))).length * 2 >= runs.length) return 'utf8';
    // Western text has few accented letters in a row. Cyrillic, Greek and Asian code pages have little else.
    if (runs.some((run) => run.length > 3 || /[\x81\x8d\x8f\x90\x9d]/.test(run))) return 'utf8';
    notice('The file is not UTF-8, so it is read as Windows-1252. For another code page, pass --encoding.');
    return 'windows-1252';
  }

  /** Gives all the text before a fault, and then throws. */
  async *chunks(): AsyncGenerator<string> {
    const decoder = iconv.getDecoder(this.encoding as iconv.Encoding);
    const realMark = iconv.encode('\ufffd', this.encoding);
    const holdsMark = iconv.decode(realMark, this.encoding) === '\ufffd';
    let [line, previous] = [1, Buffer.alloc(0) as Buffer];
    const marks = (bytes: Buffer) => bytes.toString('latin1').split(realMark.toString('latin1')).length - 1;

    function* checked(text: string, real: () => number) {
      // The decoder puts U+FFFD for bytes that it cannot read, and a file may also hold that very character.
      const bad = text.indexOf('\ufffd');
      if (bad >= 0 && text.split('\ufffd').length - 1 > real()) {
        yield text.slice(0, bad);
        throw new LineError(
          line + countLines(text.slice(0, bad)),
          "it is cut short, or holds bytes that the file's encoding does not have. Pass --encoding, such as windows-1251 or shift_jis.",
        );
      }
      line += countLines(text);
      yield text;
    }

    try {
      for await (const chunk of this.bytes(false)) {
        yield* checked(decoder.write(chunk), () =>
          holdsMark ? marks(Buffer.concat([previous.subarray(1 - realMark.length), chunk])) : 0,
        );
        previous = chunk;
      }
    } catch (error) {
      if (!String((error as { code?: string }).code).startsWith('Z_')) throw error;
      throw new LineError(line, `the gzip data is cut short or damaged (${messageOf(error)})`, error);
    }
    yield* checked(decoder.end() ?? '', () => 0);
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
