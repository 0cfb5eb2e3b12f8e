import { isAscii } from 'node:buffer';
import type { AttributeValue } from '@aws-sdk/client-dynamodb';

// The SDK parses a reply and then walks all of it again, which takes about a third of the time of a large page.
// A reply is parsed here once, and the SDK is shown an empty one.

const PARSED = Symbol('parsed');

export interface HttpReply {
  statusCode?: number;
  body?: unknown;
  [PARSED]?: object;
}

type Item = Record<string, AttributeValue>;

interface ReadReply {
  Item?: Item;
  Items?: Item[];
  LastEvaluatedKey?: Item;
  Responses?: Record<string, Item[]>;
  UnprocessedKeys?: Record<string, { Keys?: Item[] }>;
}

function collect(stream: NodeJS.ReadableStream): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let ended = false;
    stream.on('data', (chunk: Buffer | string) => chunks.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
    stream.on('end', () => {
      ended = true;
      resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks));
    });
    stream.on('error', reject);
    stream.on(
      'close',
      () => ended || reject(Object.assign(new Error('The reply was cut short.'), { code: 'ECONNRESET' })),
    );
  });
}

function decodeBytes(value: AttributeValue): void {
  const bytes = (text: unknown) => {
    const { buffer, byteOffset, byteLength } = Buffer.from(text as string, 'base64');
    return new Uint8Array(buffer, byteOffset, byteLength);
  };
  if (value.B !== undefined) value.B = bytes(value.B);
  else if (value.BS) value.BS = value.BS.map(bytes);
  else (value.L ?? (value.M && Object.values(value.M)))?.forEach(decodeBytes);
}

/** Takes the body of a good reply. Any other, or one that cannot be parsed, is left for the SDK. */
export async function takeBody(reply: HttpReply): Promise<void> {
  const { statusCode, body } = reply;
  const isStream = typeof (body as NodeJS.ReadableStream | undefined)?.on === 'function';
  if (statusCode !== 200 || !(isStream || ArrayBuffer.isView(body))) return;
  const bytes = isStream ? await collect(body as NodeJS.ReadableStream) : (body as Uint8Array);
  reply.body = bytes;
  try {
    const buffer = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
    const output = JSON.parse(buffer.toString(isAscii(buffer) ? 'latin1' : 'utf8')) as ReadReply;
    if (buffer.includes('B"') || buffer.includes('BS"')) {
      const unprocessed = Object.values(output.UnprocessedKeys ?? {}).map(({ Keys }) => Keys);
      for (const M of [
        output.Item,
        output.Items,
        output.LastEvaluatedKey,
        ...Object.values(output.Responses ?? {}),
        ...unprocessed,
      ].flat()) {
        if (M) decodeBytes({ M });
      }
    }
    reply[PARSED] = output;
    reply.body = new Uint8Array(0);
  } catch {
    // The SDK has the bytes, and reports them in its own way.
  }
}

export function restoreBody(reply: HttpReply | undefined, output: object): void {
  if (!reply?.[PARSED]) return;
  Object.assign(output, reply[PARSED]);
  reply[PARSED] = undefined;
}
