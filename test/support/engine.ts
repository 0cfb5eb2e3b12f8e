import { randomUUID } from 'node:crypto';
import { DynamoDB, paginateListTables } from '@aws-sdk/client-dynamodb';
import { DataMapper, getTableName } from 'dynamapper';

export const endpoint = process.env.TEST_ENDPOINT;
export const connection = {
  endpoint,
  region: 'us-east-1',
  credentials: { accessKeyId: 'local', secretAccessKey: 'local' },
};

/** The environment in which a child process reaches the local engine, and nothing else. */
export const childEnv = {
  ...process.env,
  AWS_ENDPOINT_URL: endpoint,
  AWS_REGION: 'us-east-1',
  AWS_ACCESS_KEY_ID: 'local',
  AWS_SECRET_ACCESS_KEY: 'local',
};

/** `it` for a test that dynalite cannot run. */
export function needs(feature) {
  return (name, test, timeout?) =>
    process.env.TEST_ENGINE === 'dynalite' ? it.skip(`${name} [${feature}]`, test) : it(name, test, timeout);
}
export const itTransacts = needs('transactions');

const clients = [];
const prefixes = [];

// DynamoDB Local has ten threads for background work, and each table with a TTL holds one. With none left it builds no
// index, so a file's tables must not outlive it.
afterAll(async () => {
  const client = newClient();
  for await (const { TableNames } of prefixes.length ? paginateListTables({ client }, {}) : []) {
    const own = TableNames.filter((name) => prefixes.some((prefix) => name.startsWith(prefix)));
    await Promise.allSettled(own.map((TableName) => client.deleteTable({ TableName })));
  }
  clients.forEach((each) => each.destroy());
});

export function newClient(options = {}) {
  const testOptions = { ...connection, ...options };
  // direct-transport.ts reads the options.
  clients.push(Object.assign(new DynamoDB(testOptions), { testOptions }));
  return clients.at(-1);
}

export function newPrefix() {
  prefixes.push(`t${randomUUID().slice(0, 8)}_`);
  return prefixes.at(-1);
}

/** A mapper on tables of its own, with a log of what it sends and a raw view of what it stores. */
export function harness(...types) {
  const prefix = newPrefix();
  const [client, raw] = [newClient(), newClient()];
  const sent = [];
  client.middlewareStack.add(
    (next, { commandName }) =>
      (args) => {
        sent.push({ operation: commandName.replace('Command', ''), ...args.input });
        return next(args);
      },
    { step: 'initialize' },
  );
  const mapperWith = (options = {}) => new DataMapper({ client, tableNamePrefix: prefix, ...options });
  const mapper = mapperWith();
  const tableOf = (type) => getTableName(type.prototype, prefix);
  if (types.length) beforeAll(() => mapper.ensureTableExists(types));
  beforeEach(() => void (sent.length = 0));
  return {
    mapper,
    mapperWith,
    client,
    raw,
    prefix,
    sent,
    tableOf,
    operations: () => sent.splice(0).map(({ operation }) => operation),
    stored: async (type, key) =>
      (await raw.getItem({ TableName: tableOf(type), Key: mapper.requests.get(type, key).Key, ConsistentRead: true }))
        .Item,
    store: (type, Item) => raw.putItem({ TableName: tableOf(type), Item }),
  };
}

export const make = (type, values) => Object.assign(new type(), values);
export const range = (length) => Array.from({ length }, (_, index) => index);
export const failure = (promise) =>
  Promise.resolve(promise).then(
    () => Promise.reject(new Error('Expected a rejection.')),
    (error) => error,
  );

let lastId = 0;
export const newId = () => `id${++lastId}`;

export async function gather(iterable) {
  const all = [];
  for await (const each of iterable) all.push(each);
  return all;
}
