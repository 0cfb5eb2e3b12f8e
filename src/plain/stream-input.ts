import { describe, InvalidValueError } from '../errors';
import { getEntry, type Item } from '../marshaller/item';
import { isRecord } from '../marshaller/value-classes';

/** A record as Lambda or the Streams API delivers it. */
export interface StreamRecord {
  awsRegion?: string | undefined;
  eventID?: string | undefined;
  eventName?: string | undefined;
  eventSource?: string | undefined;
  eventSourceARN?: string | undefined;
  userIdentity?: unknown;
  dynamodb?:
    | {
        Keys?: Record<string, object> | undefined;
        OldImage?: Record<string, object> | undefined;
        NewImage?: Record<string, object> | undefined;
        SequenceNumber?: string | undefined;
        StreamViewType?: string | undefined;
      }
    | undefined;
}

/** What a well-formed record says. */
export interface CheckedRecord {
  eventID: string | undefined;
  eventName: 'INSERT' | 'MODIFY' | 'REMOVE';
  /** A record of the Streams API does not name its table. */
  table: string | undefined;
  keys: Item;
  oldItem: Item | undefined;
  newItem: Item | undefined;
  expired: boolean;
}

// A record may hold hidden values, so no error carries it.
function refuse(problem: string): never {
  throw new InvalidValueError(undefined, problem);
}

function isValue(value: unknown): boolean {
  if (!isRecord(value)) return false;
  const { M, L, BS } = value;
  if (M !== undefined) return isItem(M);
  if (L !== undefined) return Array.isArray(L) && L.every(isValue);
  return BS === undefined || Array.isArray(BS);
}

const isItem = (item: unknown): item is Item => isRecord(item) && Object.values(item).every(isValue);

function isKey(item: unknown): item is Item {
  const values = isItem(item) ? Object.values(item) : [];
  return values.length > 0 && values.every(({ S, N, B }) => (S ?? N ?? B) !== undefined);
}

function checkSource(record: Record<string, unknown>): void {
  // The data of a Kinesis record looks like a stream record, but has no ARN, and its bytes are in base64 twice.
  if (record.kinesis || record.recordFormat || record.tableName)
    refuse(
      "The record is from Kinesis, and only DynamoDB Streams are read. Use the table's own stream, or decode the record's bytes and give each image to fromItem.",
    );
  const { eventSource = 'aws:dynamodb' } = record;
  if (eventSource !== 'aws:dynamodb')
    refuse(`The record is from ${String(eventSource)}, and only DynamoDB Streams are read. Check the event source.`);
}

function checkedImage(name: string, image: unknown, keys: Item): Item | undefined {
  if (image === undefined || image === null) return undefined;
  if (isItem(image) && Object.keys(keys).every((key) => getEntry(image, key))) return image;
  return refuse(`The stream record's ${name} must be a whole item, with its key, in values such as { S: 'text' }.`);
}

/** Lambda spells these names in camel case, and the Streams API with a capital. */
function isByTtl(identity: unknown): boolean {
  if (!isRecord(identity)) return false;
  const [type, principal] = [identity.type ?? identity.Type, identity.principalId ?? identity.PrincipalId];
  return type === 'Service' && principal === 'dynamodb.amazonaws.com';
}

/** DynamoDB Local gives a removal by TTL neither its name nor an identity. */
const isByLocalTtl = ({ awsRegion, eventName }: StreamRecord) =>
  awsRegion === 'ddblocal' && eventName === 'UNKNOWN_TO_SDK_VERSION';

/** Refuses all that is not a record of DynamoDB Streams. */
export function checkRecord(record: StreamRecord): CheckedRecord {
  const given: unknown = record;
  if (!isRecord(given)) refuse(`Expected a stream record, got ${describe(given)}.`);
  checkSource(given);
  const { eventID, eventSourceARN, dynamodb, userIdentity } = record;
  const eventName = isByLocalTtl(record) ? 'REMOVE' : record.eventName;
  const keys: unknown = dynamodb?.Keys;
  if (!keys) refuse('Expected one stream record, with dynamodb.Keys. For a Lambda event, pass each of event.Records.');
  if (!isKey(keys)) refuse("The stream record's Keys must be a key, in values such as { S: 'text' }.");
  if (eventName !== 'INSERT' && eventName !== 'MODIFY' && eventName !== 'REMOVE')
    refuse("The stream record's eventName must be INSERT, MODIFY or REMOVE.");

  const oldItem = checkedImage('OldImage', dynamodb?.OldImage, keys);
  const newItem = checkedImage('NewImage', dynamodb?.NewImage, keys);
  if (eventName === 'INSERT' && oldItem) refuse('The stream record is an INSERT, so it cannot have an OldImage.');
  if (eventName === 'REMOVE' && newItem) refuse('The stream record is a REMOVE, so it cannot have a NewImage.');

  const view = String(dynamodb?.StreamViewType);
  const lacksOld = view.includes('OLD') && eventName !== 'INSERT' && !oldItem;
  const lacksNew = view.includes('NEW') && eventName !== 'REMOVE' && !newItem;
  if (lacksOld || lacksNew)
    refuse(`The stream record lacks the ${lacksOld ? 'OldImage' : 'NewImage'} that its StreamViewType promises.`);

  const table = /:table\/([^/]+)/.exec(eventSourceARN ?? '')?.[1];
  const expired = eventName === 'REMOVE' && (isByTtl(userIdentity) || isByLocalTtl(record));
  return { eventID, eventName, table, keys, oldItem, newItem, expired };
}
