import { crc32 } from 'node:zlib';
import { checkReply, hasNoBody, lostReply, unexpectedReply } from '../expected-reply';
import { fillOutput, readFast, type FastRequest } from '../fast-reply';
import { isDataOperation, type Operation } from '../operations';
import { parseReply } from '../reply-json';
import type { Reply } from './http';

// Inputs and outputs as the SDK has them, to and from DynamoDB's JSON.

type Members = Record<string, unknown>;

/** Copies only what holds bytes. */
function withBase64(value: object): unknown {
  if (ArrayBuffer.isView(value))
    return Buffer.from(value.buffer, value.byteOffset, value.byteLength).toString('base64');
  let copy: Members | undefined;
  for (const name in value) {
    const member = (value as Members)[name];
    if (typeof member !== 'object' || !member) continue;
    const converted = withBase64(member);
    if (converted !== member)
      (copy ??= (Array.isArray(value) ? [...value] : { ...value }) as Members)[name] = converted;
  }
  return copy ?? value;
}

export const bodyOf = (input: object): Buffer => Buffer.from(JSON.stringify(withBase64(input)));

/** No user's names are in the keys of a table's description. */
const withDates = (name: string, value: unknown) =>
  name.endsWith('DateTime') && typeof value === 'number' ? new Date(value * 1000) : value;

function parsed(parse: () => unknown): Members | undefined {
  try {
    const result = parse();
    return typeof result === 'object' && result && !Array.isArray(result) ? (result as Members) : undefined;
  } catch {
    return undefined;
  }
}

function errorOf({ status, headers, body }: Reply): Error {
  const {
    __type: type = headers['x-amzn-errortype'],
    message,
    Message,
    ...details
  } = parsed(() => parseReply(body)) ?? {};
  const error = new Error(String(message ?? Message ?? `The reply has the status ${status}, and no message.`));
  return Object.assign(error, details, {
    // It may come as `namespace#Name:url`.
    name: typeof type === 'string' ? type.replace(/^[^#:]*#|:.*/g, '') : 'Unknown',
    $fault: status < 500 ? 'client' : 'server',
    $metadata: { httpStatusCode: status, requestId: headers['x-amzn-requestid'] },
  });
}

function readOutput(operation: Operation, body: Buffer, fast: FastRequest | undefined): object | undefined {
  if (hasNoBody(operation)) return {};
  if (!isDataOperation(operation) && operation !== 'SearchVectors')
    return parsed(() => JSON.parse(String(body), withDates));
  const read = fast && readFast(fast, body);
  if (!read) return parsed(() => parseReply(body));
  const output = {};
  fillOutput(output, read);
  return output;
}

/** Throws the error that a reply holds, or one of its own for a reply that cannot be trusted. */
export function outputOf(operation: Operation, input: object, reply: Reply, fast: FastRequest | undefined): object {
  const { status, headers, body } = reply;
  const checksum = headers['x-amz-crc32'];
  if (checksum !== undefined && Number(checksum) !== crc32(body))
    throw lostReply('The reply does not match its CRC32.');
  if (status >= 300) throw errorOf(reply);
  const output = readOutput(operation, body, fast);
  if (!output) throw unexpectedReply(operation);
  checkReply(operation, input, output);
  return output;
}
