import type { AttributeValue } from '@aws-sdk/client-dynamodb';
import { parseReply, parseValue } from './reply-json';

// Lets a reader take the items of a reply from its bytes. The output then has a getter in place of the items, which
// parses them in the ordinary way if a middleware looks. The reader's rows count only if nobody has: a middleware may
// have changed what it saw.

type Item = Record<string, AttributeValue>;
type Output = Record<string, unknown>;

/** One request's wish to have its items read from the bytes. */
export interface FastRequest {
  /** Set for a batch get, which must be of this one table. */
  table?: string | undefined;
  reader(): ((bytes: Buffer, from: number, parse: typeof parseValue) => { rows: Item[]; end: number }) | undefined;
}

/** A reply whose items have been read. */
export interface FastReply {
  request: FastRequest;
  bytes: Buffer;
  rows: Item[];
  /** All else that it holds. */
  rest: Output;
}

/** Below this there is too little to gain. */
const MIN_BYTES = 1024;

/** A process that reads less than this, as many a short-lived one does, would not earn back the time to compile a reader. */
let bytesUntilWorthwhile = 32_000;

/** Stands for the items while the rest is parsed. No reply can hold it by chance. */
const PLACEHOLDER = `items ${Math.random()}`;

const memberOf = ({ table }: FastRequest) => (table === undefined ? 'Items' : 'Responses');

/** Gives nothing for a reply that has to be parsed in the ordinary way. */
export function readFast(request: FastRequest, bytes: Buffer): FastReply | undefined {
  const { table } = request;
  const opening = table === undefined ? '"Items":[' : `"Responses":{${JSON.stringify(table)}:[`;
  bytesUntilWorthwhile -= bytes.length;
  const found = bytes.length < MIN_BYTES || bytesUntilWorthwhile > 0 ? -1 : bytes.indexOf(opening);
  const read = found >= 0 && request.reader();
  if (!read) return undefined;
  try {
    const from = found + Buffer.byteLength(opening);
    const { rows, end } = read(bytes, from, parseValue);
    const around = [bytes.subarray(0, from - 1), Buffer.from(`"${PLACEHOLDER}"`), bytes.subarray(end)];
    const { [memberOf(request)]: items, ...rest } = parseReply(Buffer.concat(around)) as Output;
    // The text that was found may have been somewhere else than it seemed.
    const isInPlace =
      JSON.stringify(items) === JSON.stringify(table === undefined ? PLACEHOLDER : { [table]: PLACEHOLDER });
    return isInPlace ? { request, bytes, rows, rest } : undefined;
  } catch {
    return undefined;
  }
}

/** The outputs whose items nobody has looked at, with their getters. */
const unseen = new WeakMap<object, [FastReply, () => unknown]>();

/** `console.log` would show the getter, not the items. */
function copyOfThis(this: object): object {
  return { ...this };
}

export function fillOutput(output: object, reply: FastReply): void {
  const { bytes, request, rest } = reply;
  const member = memberOf(request);
  let items: unknown;
  const set = (value: unknown) => {
    unseen.delete(output);
    Reflect.defineProperty(output, member, {
      value: (items = value),
      enumerable: true,
      writable: true,
      configurable: true,
    });
  };
  const get = () => (set(items ?? (parseReply(bytes) as Output)[member]), items);
  Object.defineProperty(Object.assign(output, rest), member, { get, set, enumerable: true, configurable: true });
  Object.defineProperty(output, Symbol.for('nodejs.util.inspect.custom'), { value: copyOfThis, configurable: true });
  unseen.set(output, [reply, get]);
}

function unseenReplyIn(output: object): FastReply | undefined {
  const [reply, get] = unseen.get(output) ?? [];
  return reply && Object.getOwnPropertyDescriptor(output, memberOf(reply.request))?.get === get ? reply : undefined;
}

export const hasUnseenItems = (output: object): boolean => unseenReplyIn(output) !== undefined;

/** The SDK's logger may copy every output, which would be a look at the items. So they are hidden while it runs. */
export function setItemsListed(output: object, enumerable: boolean): void {
  const reply = unseenReplyIn(output);
  if (reply) Reflect.defineProperty(output, memberOf(reply.request), { enumerable });
}

/** The rows that a request's reader gave, unless a middleware has had the items. They are given once. */
export function takeFastRows(output: object, request: FastRequest | undefined): Item[] | undefined {
  const reply = unseenReplyIn(output);
  if (!reply || reply.request !== request) return undefined;
  unseen.delete(output);
  // V8 can reach the reply until its next full collection, and would move every instance to its old space meanwhile.
  return reply.rows.splice(0);
}
