import type { Readable } from 'node:stream';
import { hasNoBody, lostReply, unexpectedReply } from '../expected-reply';
import { fillOutput, readFast, type FastRequest } from '../fast-reply';
import type { Operation } from '../operations';
import { parseReply } from '../reply-json';

// The SDK parses a reply and then walks all of it again, which takes about a third of the time of a large page.
// A reply is parsed here once, and the SDK is shown an empty one.

const PARSED = Symbol('parsed');

export interface HttpReply {
  statusCode?: number;
  headers?: Record<string, string>;
  body?: unknown;
  /** Puts what was parsed into an output. */
  [PARSED]?: (output: object) => void;
}

function collect(stream: Readable): Promise<Buffer> {
  return new Promise((resolve, reject) => {
    const chunks: Buffer[] = [];
    let ended = false;
    const onClose = () => ended || reject(lostReply('The reply was cut short.'));
    if (stream.destroyed) onClose();
    stream.on('data', (chunk: Buffer | string) => chunks.push(typeof chunk === 'string' ? Buffer.from(chunk) : chunk));
    stream.on('end', () => {
      ended = true;
      resolve(chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks));
    });
    stream.on('error', reject);
    stream.on('close', onClose);
    // A listener does not start a stream that something has paused.
    stream.resume();
  });
}

const isStream = (body: unknown): body is Readable => typeof (body as Readable | undefined)?.on === 'function';

/** Gives whether the bytes could be parsed. */
function parseInto(reply: HttpReply, buffer: Buffer, request: FastRequest | undefined): boolean {
  try {
    const fast = request && readFast(request, buffer);
    const parsed = fast ? undefined : parseReply(buffer);
    reply[PARSED] = (output) => (fast ? fillOutput(output, fast) : Object.assign(output, parsed));
    reply.body = new Uint8Array(0);
    return true;
  } catch {
    return false;
  }
}

const PARSED_HERE = /^(GetItem|Query|Scan|BatchGetItem)$/;

/** Takes the body of a reply, and throws if a good one holds no JSON object, which the SDK would take for `{}`. */
export async function takeBody(
  operation: Operation,
  reply: HttpReply,
  request: FastRequest | undefined,
): Promise<void> {
  if (isStream(reply.body)) reply.body = await collect(reply.body);
  const { statusCode = 200, headers, body } = reply;
  if (statusCode >= 300 || hasNoBody(operation)) return;
  if (!ArrayBuffer.isView(body)) {
    if (!body || headers?.['content-length'] === '0') throw unexpectedReply(operation);
    return;
  }
  const buffer = Buffer.from(body.buffer, body.byteOffset, body.byteLength);
  const isObject = buffer.toString('latin1', 0, 64).trimStart().startsWith('{');
  if (!isObject || (PARSED_HERE.test(operation) && !parseInto(reply, buffer, request)))
    throw unexpectedReply(operation);
}

export function restoreBody(reply: HttpReply | undefined, output: object): void {
  if (!reply?.[PARSED]) return;
  reply[PARSED](output);
  reply[PARSED] = undefined;
}
