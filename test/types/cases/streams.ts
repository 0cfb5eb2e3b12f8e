import type { GetRecordsOutput } from '@aws-sdk/client-dynamodb-streams';
import type { DynamoDBRecord, DynamoDBStreamHandler } from 'aws-lambda';
import {
  attribute,
  DataMapper,
  DynamoDbKeys,
  fromStreamRecord,
  hashKey,
  streamHandler,
  table,
  type StreamChange,
  type Strict,
} from 'dynamapper';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
/** `typeOf(value).is<T>(true)` compiles only if the value has exactly that type. */
declare function typeOf<A>(value: A): { is<B>(same: Same<A, B>): void };
declare const mapper: DataMapper;
declare const record: DynamoDBRecord;
declare const page: GetRecordsOutput;

const layout = { hashKey: { name: 'pk', template: 'project#{projectId}#{no}' } } as const;

@table('issues', layout)
class Issue {
  declare [DynamoDbKeys]: Strict<typeof layout, { scope: 'projectId' }>;
  @attribute({ scope: true }) projectId!: string;
  @attribute({ type: 'Number' }) no!: number;
  @attribute() title!: string;
}

@table('folders')
class Folder {
  @hashKey() id!: string;
}

/** It has all that a folder has. */
@table('files')
class File {
  @hashKey() id!: string;
  @attribute() size!: number;
  isEmpty() {
    return !this.size;
  }
}

export const handler: DynamoDBStreamHandler = streamHandler([Issue, Folder, File], async (change) => {
  typeOf(change.expired).is<boolean>(true);
  typeOf(change.newImage).is<Issue | Folder | File | undefined>(true);
  if (change.is(Folder)) {
    typeOf(change.newImage).is<Folder | undefined>(true);
  } else if (change.is(File)) {
    typeOf(change.key.size).is<number | undefined>(true);
    // @ts-expect-error a method may need more than the key
    change.key.isEmpty();
    await mapper.get(File, change.key);
  } else {
    typeOf(change.key).is<Pick<Issue, 'projectId' | 'no'>>(true);
    // @ts-expect-error the title is no part of the key
    void change.key.title;
    await mapper.get(Issue, change.key);
  }
});

export const reporting: DynamoDBStreamHandler = streamHandler(
  [Issue, File],
  (change) => {
    if (change.eventName === 'INSERT' && change.is(Issue)) {
      typeOf(change.oldImage).is<undefined>(true);
      typeOf(change.newImage).is<Issue>(true);
    }
    if (change.is(File) && change.eventName === 'MODIFY') {
      typeOf(change.oldImage).is<File>(true);
      typeOf(change.newImage).is<File>(true);
    }
    if (change.eventName === 'REMOVE') {
      typeOf(change.oldImage).is<Issue | File>(true);
      typeOf(change.newImage).is<undefined>(true);
    }
  },
  { reportBatchItemFailures: true, onError: console.error, tableName: async (name) => name },
);

export const polled = streamHandler([Issue], (change: StreamChange<Issue>) => change.key.no)(page);

const change = fromStreamRecord(record, [Issue, File]);
if (change?.is(Issue) && change.eventName !== 'REMOVE') typeOf(change.newImage).is<Issue>(true);

export const keyOf = <T>({ key }: StreamChange<T>) => key;

// @ts-expect-error there is no such option
streamHandler([Issue], () => {}, { reportFailures: true });
