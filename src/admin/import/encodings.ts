import { isAscii, isUtf8 } from 'node:buffer';
import iconv from 'iconv-lite';

const MARKS = { efbbbf: 'utf8', fffe0000: 'utf32le', '0000feff': 'utf32be', fffe: 'utf16le', feff: 'utf16be' };

/** The encoding that the first bytes show, if they show one. A byte-order mark counts for more than `given`. */
export function encodingAtStart(start: Buffer, given: string | undefined): string | undefined {
  const hex = start.subarray(0, 4).toString('hex');
  const marked = Object.entries(MARKS).find(([mark]) => hex.startsWith(mark));
  if (marked || given) return marked?.[1] ?? given;
  const zeros = [0, 1].map((side) => start.subarray(0, 400).filter((byte, at) => !byte && at % 2 === side).length);
  if (Math.max(...zeros) <= Math.min(start.length, 400) / 10) return undefined;
  return zeros[1]! > zeros[0]! ? 'utf16le' : 'utf16be';
}

/** Text in a code page is seldom valid UTF-8. The chunk may end inside a character. */
export const looksLikeUtf8 = (chunk: Buffer): boolean =>
  [0, 1, 2, 3].map((cut) => chunk.subarray(0, chunk.length - cut)).some((whole) => !isAscii(whole) && isUtf8(whole));

export interface Decoded {
  text: string;
  /** The place in it of the first bytes that the encoding does not have. */
  bad?: number | undefined;
}

/** The decoder puts this for bytes that it cannot read, and a file may also hold that very character. */
const REPLACEMENT = '\ufffd';

/** Decodes each chunk in turn, and at last `undefined` for the end. Only the start of a file has a byte-order mark. */
export function decoderOf(encoding: string, isAtStart: boolean): (chunk: Buffer | undefined) => Decoded {
  const decoder = iconv.getDecoder(encoding as iconv.Encoding, { stripBOM: isAtStart });
  const bytesOf = (text: string) => iconv.encode(text, encoding, { addBOM: false });
  const mark = bytesOf(REPLACEMENT);
  const holdsMark = iconv.decode(mark, encoding) === REPLACEMENT;
  let previous: Buffer = Buffer.alloc(0);

  function firstBad(text: string, chunk: Buffer | undefined): number | undefined {
    if (!text.includes(REPLACEMENT)) return undefined;
    if (!chunk || !holdsMark) return text.indexOf(REPLACEMENT);
    const pieces = text.split(REPLACEMENT).slice(0, -1);
    const bytes = Buffer.concat([previous.subarray(-3), chunk]);
    const written = bytes.toString('latin1', Math.max(0, bytes.length - chunk.length + 1 - mark.length));
    if (written.split(mark.toString('latin1')).length > pieces.length) return undefined;
    let [at, from] = [-1, 0];
    for (const piece of pieces) {
      const expected = bytesOf(piece + REPLACEMENT);
      const found = bytes.indexOf(expected, from);
      at += piece.length + 1;
      // The first piece may come after a byte-order mark, or the end of the chunk before.
      if (found < 0 || found > (from || 8)) break;
      from = found + expected.length;
    }
    return at;
  }

  return (chunk) => {
    const text = (chunk ? decoder.write(chunk) : decoder.end()) ?? '';
    const bad = firstBad(text, chunk);
    previous = chunk ?? previous;
    return { text, bad };
  };
}
