import { join } from 'node:path';
import { DataMapper } from 'dynamapper';
import { keyring } from 'dynamapper/encryption';
import { newClient, newPrefix } from '../../support/engine';
import { newAudit } from './audit';
import { defined, mapValues, same, textOf } from './description';
import { addDecimals } from './oracle-attributes';
import { CURRENT_KEY, decryptItem, encryptItem, KEYS } from './oracle-cipher';
import { completeClaims } from './oracle-claims';
import { asItIsNow, asItOnceWas } from './oracle-history';
import { tenantOf } from './oracle-keys';

const WRITE = /^(Put|Update|Delete|TransactWrite)Item/;

function convert(raw, bytes) {
  if (raw.M) return { M: mapValues(raw.M, (each) => convert(each, bytes)) };
  if (raw.L) return { L: raw.L.map((each) => convert(each, bytes)) };
  if (raw.N) return { N: addDecimals(raw.N, 0) };
  if (raw.B !== undefined) return { B: bytes(raw.B) };
  if (raw.BS) return { BS: raw.BS.map(bytes).sort() };
  if (raw.SS) return { SS: [...raw.SS].sort() };
  return raw.NS ? { NS: [...raw.NS].sort() } : raw;
}
const toSdk = (item) => convert({ M: item }, (hex) => Buffer.from(hex, 'hex')).M;
const fromSdk = (item) => convert({ M: item }, (bytes) => Buffer.from(bytes).toString('hex')).M;

const keySchema = (keys) => keys.map((AttributeName, at) => ({ AttributeName, KeyType: at ? 'RANGE' : 'HASH' }));

const INDEXES = [
  { IndexName: 'templated', KeySchema: keySchema(['gsi1pk', 'gsi1sk']), Projection: { ProjectionType: 'ALL' } },
  { IndexName: 'plain', KeySchema: keySchema(['gsi2pk']), Projection: { ProjectionType: 'KEYS_ONLY' } },
];

function createTable(client, TableName, keys, indexes?) {
  const all = [...keySchema(keys), ...(indexes ?? []).flatMap(({ KeySchema }) => KeySchema)];
  return client.createTable({
    TableName,
    BillingMode: 'PAY_PER_REQUEST',
    AttributeDefinitions: all.map(({ AttributeName }) => ({ AttributeName, AttributeType: 'S' })),
    KeySchema: keySchema(keys),
    GlobalSecondaryIndexes: indexes,
  });
}

/** A table that serves one class after another, with a mapper and a raw view. Its TTL is off, so expired rows stay. */
export async function openLane(folder) {
  const TableName = `${newPrefix()}laws`;
  const [client, raw] = [newClient(), newClient({ cacheMiddleware: true })];
  const claimsTable = `${TableName}_unique`;
  await createTable(raw, TableName, ['pk', 'sk'], INDEXES);
  await createTable(raw, claimsTable, ['id']);
  const audit = newAudit(`${TableName}_audit`);
  await createTable(raw, audit.table, ['call', 'id']);
  const encryption = keyring({ current: CURRENT_KEY, keys: KEYS });
  const newMapper = (options = {}) => new DataMapper({ client, readConsistency: 'strong', encryption, ...options });
  const mappers = {
    usual: newMapper(),
    skip: newMapper({ onMissing: 'skip' }),
    remove: newMapper({ onMissing: 'remove' }),
    eventual: newMapper({ readConsistency: 'eventual' }),
    secretive: newMapper({ cursorSecret: 'a secret that is long enough for any cursor' }),
  };

  const lane = {
    table: TableName,
    file: join(folder, `${TableName}.jsonl`),
    encryption,
    audit,
    /** They have the scope of the class, if it has one. */
    mapper: mappers.usual,
    mappers,
    /** One that has no scope, and one that has all. */
    plain: mappers.usual,
    unscoped: mappers.usual.unscoped(),
    /** The description of the class that it serves now. */
    model: undefined,
    /** What the table holds, by range key: in the clear, and as it is stored. */
    rows: {},
    sealed: {},
    /** The range key of each claim's owner, by id. */
    claims: {},
    /** The requests on items that the mappers have sent, each with its `operation`. */
    inputs: [],
    /** Is awaited before each single or transactional write of the mappers, and after each that succeeds. */
    beforeWrite: undefined,
    afterWrite: undefined,

    sdkItem: (sk) => toSdk(lane.sealed[sk]),

    /** Empties the table for another class. */
    async serve(model) {
      lane.model = model;
      const scoped = mapValues(mappers, (each) =>
        model.scope ? each.scope({ [model.scope]: tenantOf(model) }) : each,
      );
      Object.assign(lane, { mapper: scoped.usual, mappers: scoped });
      await lane.store({});
      await lane.storeClaims({});
    },

    async read() {
      const { Items } = await raw.scan({ TableName, ConsistentRead: true });
      const sealed = (lane.sealed = {});
      for (const item of Items) sealed[item.sk.S in sealed ? item.pk.S + item.sk.S : item.sk.S] = fromSdk(item);
      if (lane.model.unique) {
        const claims = (await raw.scan({ TableName: claimsTable, ConsistentRead: true })).Items;
        lane.claims = Object.fromEntries(claims.map(({ id, owner }) => [id.S, owner.M.sk.S]));
      }
      return (lane.rows = mapValues(sealed, (item) => asItIsNow(lane.model, decryptItem(lane.model, item))));
    },

    /** The history that the last call has added. */
    async readEntries() {
      if (!lane.model.audited) return [];
      const KeyConditions = {
        call: { ComparisonOperator: 'EQ' as const, AttributeValueList: [{ S: String(audit.call) }] },
      };
      return (await raw.query({ TableName: audit.table, KeyConditions, ConsistentRead: true })).Items;
    },

    async storeClaims(claims) {
      const requests = Object.keys({ ...lane.claims, ...claims }).flatMap((S): object[] => {
        if (claims[S] === lane.claims[S]) return [];
        if (!claims[S]) return [{ DeleteRequest: { Key: { id: { S } } } }];
        const { pk, sk } = lane.rows[claims[S]];
        return [{ PutRequest: { Item: { id: { S }, owner: { M: { pk, sk } } } } }];
      });
      while (requests.length) await raw.batchWriteItem({ RequestItems: { [claimsTable]: requests.splice(0, 25) } });
      lane.claims = claims;
    },

    /** Writes one row as another program of this release would. */
    storeRival: ({ sk, row }) => lane.store(defined({ ...lane.rows, [sk]: row }), { isCurrent: true }),

    /** Writes the rows that have changed. Some get an earlier shape, unless `isCurrent`. */
    async store(rows, { isCurrent = false } = {}) {
      const isGone = ({ pk, sk }) => rows[sk.S]?.pk.S !== pk.S;
      const gone = Object.values(lane.rows).filter(isGone);
      const changed = Object.keys(rows).filter((sk) => rows[sk] !== lane.rows[sk]);
      const storedForm = (row) =>
        asItOnceWas(lane.model, row, isCurrent ? 0 : textOf(row).replace(/salt\d+/g, '').length);
      lane.sealed = mapValues(rows, (row, sk) => (changed.includes(sk) ? seal(storedForm(row)) : lane.sealed[sk]));
      const requests = [
        ...gone.map(({ pk, sk }) => ({ DeleteRequest: { Key: { pk, sk } } })),
        ...changed.map((sk) => ({ PutRequest: { Item: toSdk(lane.sealed[sk]) } })),
      ];
      if (requests.length) await raw.batchWriteItem({ RequestItems: { [TableName]: requests } });
      lane.rows = rows;
      await lane.storeClaims(completeClaims(lane.model, rows, lane.claims));
    },
  };

  /** Encrypts a row. A value that is stored already keeps its ciphertext. */
  function seal(row) {
    const old = lane.sealed[row.sk.S];
    const clear = old && same(old.pk, row.pk) ? decryptItem(lane.model, old) : {};
    return mapValues(encryptItem(lane.model, row), (raw, name) => (same(clear[name], row[name]) ? old[name] : raw));
  }

  client.middlewareStack.add(
    (next, { commandName }) =>
      async (args) => {
        if (!commandName.startsWith('Describe'))
          lane.inputs.push({ operation: commandName.replace('Command', ''), ...args.input });
        if (!WRITE.test(commandName)) return next(args);
        await lane.beforeWrite?.();
        const reply = await next(args);
        await lane.afterWrite?.();
        return reply;
      },
    { step: 'initialize' },
  );
  return lane;
}
