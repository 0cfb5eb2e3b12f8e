import { isAscii } from 'node:buffer';
import type { AttributeValue } from '@aws-sdk/client-dynamodb';

// The JSON of a reply, as the SDK would give it: with its bytes decoded.

type Item = Record<string, AttributeValue>;
type Holder = { Item?: Item };

/** Every place in which a reply, or an error, has items or keys that the mapper uses. */
interface Reply extends Holder {
  Attributes?: Item;
  Items?: Item[];
  LastEvaluatedKey?: Item;
  Responses?: Record<string, Item[]> | Holder[];
  SearchResults?: Holder[];
  CancellationReasons?: Holder[];
  UnprocessedKeys?: Record<string, { Keys?: Item[] }>;
  UnprocessedItems?: Record<string, { PutRequest?: Holder; DeleteRequest?: { Key?: Item } }[]>;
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

export function parseValue(json: string): AttributeValue {
  const value = JSON.parse(json) as AttributeValue;
  decodeBytes(value);
  return value;
}

function itemsIn(reply: Reply): (Item | undefined)[] {
  const {
    Responses = {},
    SearchResults = [],
    CancellationReasons = [],
    UnprocessedKeys = {},
    UnprocessedItems = {},
  } = reply;
  const holders = [reply, ...SearchResults, ...CancellationReasons, ...(Array.isArray(Responses) ? Responses : [])];
  return [
    reply.Attributes,
    reply.LastEvaluatedKey,
    reply.Items,
    holders.map((holder) => holder?.Item),
    Array.isArray(Responses) ? [] : Object.values(Responses).flat(),
    Object.values(UnprocessedKeys).flatMap(({ Keys }) => Keys),
    Object.values(UnprocessedItems)
      .flat()
      .map(({ PutRequest, DeleteRequest }) => PutRequest?.Item ?? DeleteRequest?.Key),
  ].flat();
}

export function parseReply(buffer: Buffer): object {
  const output = JSON.parse(buffer.toString(isAscii(buffer) ? 'latin1' : 'utf8')) as Reply;
  if (!buffer.includes('B"') && !buffer.includes('BS"')) return output;
  for (const M of itemsIn(output)) if (M) decodeBytes({ M });
  return output;
}
