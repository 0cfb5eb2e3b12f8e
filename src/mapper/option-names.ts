import type { OptionNames } from '../errors';
import type { CreateTableOptions } from '../schema/table-options';
import { CREATE_TABLE } from '../schema/layout-options';
import type {
  ActionOptions,
  BaseScanOptions,
  BatchDeleteOptions,
  BatchGetOptions,
  BatchGetTableOptions,
  BatchOptions,
  BatchPutOptions,
  BulkOptions,
  CallOptions,
  CreateOptions,
  DataMapperConfiguration,
  DeleteOptions,
  ExecuteUpdateExpressionOptions,
  FindUniqueOptions,
  GetManyOptions,
  GetOptions,
  MutateOptions,
  ParallelScanOptions,
  PatchOptions,
  PutOptions,
  QueryOptions,
  ReadOptions,
  ScanOptions,
  TransactionOptions,
  UpdateOptions,
  WriteOptions,
  RestoreOptions,
  SearchOptions,
} from './options';
import type { Populating, RelationOptions } from './populate-types';

// The options that each call takes. Each list is typed by the call's options, so the compiler keeps it complete.

const MAPPER: OptionNames<Omit<DataMapperConfiguration, 'client' | 'readClients'>> = {
  onRequest: true,
  tableNamePrefix: true,
  tableName: true,
  readConsistency: true,
  skipVersionCheck: true,
  onMissing: true,
  exactlyOnce: true,
  cursorSecret: true,
  coalesceGets: true,
  encryption: true,
};

const CALL: OptionNames<CallOptions> = { abortSignal: true, request: true };
const TABLE: OptionNames<CreateTableOptions & CallOptions> = { ...CALL, ...CREATE_TABLE };
const BATCH: OptionNames<BatchOptions> = { ...CALL, concurrency: true, maxAttempts: true, onProgress: true };
const BATCH_DELETE: OptionNames<BatchDeleteOptions> = { ...BATCH, overwrite: true, hard: true };
const BATCH_PUT: OptionNames<BatchPutOptions> = { ...BATCH, overwrite: true, keepTimestamps: true };
const BULK: OptionNames<BulkOptions> = { ...BATCH, exactlyOnce: true };
const TRANSACTION: OptionNames<TransactionOptions> = { ...CALL, token: true, maxAttempts: true };

const SHOWING = { hideExpired: true, withDeleted: true } as const;
const READ: OptionNames<ReadOptions> = { ...CALL, ...SHOWING, readConsistency: true };
const GET: OptionNames<GetOptions> = { ...READ, projection: true };
const FIND_UNIQUE: OptionNames<FindUniqueOptions> = { ...CALL, hideExpired: true, projection: true };
const GET_MANY: OptionNames<GetManyOptions> = { ...BATCH, ...GET };
const POPULATING: OptionNames<Populating> = { populate: true };
const POPULATE: OptionNames<Omit<GetManyOptions, 'projection'>> = { ...BATCH, ...READ };
const RELATION: OptionNames<RelationOptions> = { limit: true, filter: true, scanIndexForward: true, hydrate: true };
const BATCH_GET: OptionNames<BatchGetOptions> = { ...GET_MANY, perTableOptions: true, ordered: true };
export const BATCH_GET_TABLE: OptionNames<BatchGetTableOptions> = {
  readConsistency: true,
  projection: true,
  projectionSchema: true,
};

const ROWS = {
  ...READ,
  filter: true,
  indexName: true,
  limit: true,
  pageSize: true,
  maxPages: true,
  prefetch: true,
  onInvalidItem: true,
  cursor: true,
} as const;
const PAGES: OptionNames<BaseScanOptions> & typeof ROWS = { ...ROWS, projection: true, hydrate: true };
const QUERY: OptionNames<QueryOptions> = { ...PAGES, startKey: true, scanIndexForward: true };
const SCAN: OptionNames<ScanOptions> = { ...PAGES, startKey: true, segment: true, totalSegments: true };
const PARALLEL_SCAN: OptionNames<ParallelScanOptions> = { ...PAGES, scanState: true, concurrency: true };
const COUNT: OptionNames<Omit<QueryOptions & ScanOptions, 'projection' | 'hydrate'>> = {
  ...ROWS,
  startKey: true,
  scanIndexForward: true,
  segment: true,
  totalSegments: true,
};

const SEARCH: OptionNames<SearchOptions> = {
  ...CALL,
  ...SHOWING,
  indexName: true,
  limit: true,
  filter: true,
  projection: true,
  hydrate: true,
};

const ACTION = { condition: true, request: true } as const;
const TX_CREATE: OptionNames<ActionOptions<CreateOptions>> = { ...ACTION, keepTimestamps: true };
const TX_PUT: OptionNames<ActionOptions<PutOptions>> = { ...TX_CREATE, skipVersionCheck: true, overwrite: true };
const TX_UPDATE: OptionNames<ActionOptions<UpdateOptions>> = { ...ACTION, skipVersionCheck: true, onMissing: true };
const TX_PATCH: OptionNames<ActionOptions<PatchOptions>> = { ...ACTION, expectedVersion: true, upsert: true };
const TX_DELETE: OptionNames<ActionOptions<DeleteOptions>> = {
  ...ACTION,
  skipVersionCheck: true,
  expectedVersion: true,
  mustExist: true,
  hard: true,
};

const WRITE: OptionNames<WriteOptions> = { ...CALL, condition: true, exactlyOnce: true, maxAttempts: true };
const CREATE: OptionNames<CreateOptions> = { ...WRITE, ...TX_CREATE };
const EXPRESSION: OptionNames<ExecuteUpdateExpressionOptions> = WRITE;
const MUTATE: OptionNames<MutateOptions> = { ...WRITE, expectedVersion: true, returnValues: true };
const RESTORE: OptionNames<RestoreOptions> = { ...WRITE, expectedVersion: true };
const PUT: OptionNames<PutOptions> = { ...WRITE, ...TX_PUT, returnValues: true };
const UPDATE: OptionNames<UpdateOptions> = { ...WRITE, ...TX_UPDATE, returnValues: true };
const PATCH: OptionNames<PatchOptions> = { ...WRITE, ...TX_PATCH, returnValues: true };
const DELETE: OptionNames<DeleteOptions> = { ...WRITE, ...TX_DELETE, returnValues: true };

// The types of these belong to a layer above, so each function checks its own against its list, with `Listed`.
const TRANSFER = { rate: true, readUnits: true, writeUnits: true, abortSignal: true, onProgress: true } as const;
const SEGMENT = { segment: true, totalSegments: true } as const;
const IMPORT = {
  ...TRANSFER,
  dryRun: true,
  encoding: true,
  onNotice: true,
  generateKeys: true,
  keepTimestamps: true,
  dateOrder: true,
  epoch: true,
  onFile: true,
  decimal: true,
  utcOffset: true,
  ignoreUnknown: true,
  overwrite: true,
  accept: true,
  null: true,
  footer: true,
  escape: true,
} as const;

export const OPTION_NAMES = {
  DataMapper: { ...MAPPER, client: true, readClients: true },
  'direct DataMapper': { ...MAPPER, region: true, endpoint: true, credentials: true },
  get: { ...GET, ...POPULATING },
  find: { ...GET, ...POPULATING },
  findUnique: FIND_UNIQUE,
  exists: READ,
  getMany: { ...GET_MANY, ...POPULATING },
  batchGet: BATCH_GET,
  transactGet: READ,
  populate: POPULATE,
  'populate of children': RELATION,
  query: { ...QUERY, ...POPULATING },
  collection: QUERY,
  scan: SCAN,
  parallelScan: PARALLEL_SCAN,
  count: COUNT,
  search: SEARCH,
  exportTable: { ...TRANSFER, ...SEGMENT, segments: true, onNotice: true },
  planTables: { abortSignal: true },
  create: CREATE,
  put: PUT,
  update: UPDATE,
  patch: PATCH,
  mutate: MUTATE,
  executeUpdateExpression: EXPRESSION,
  delete: DELETE,
  batchPut: BATCH_PUT,
  batchDelete: BATCH_DELETE,
  batchWrite: { ...BATCH_PUT, ...BATCH_DELETE },
  deleteAll: { ...BULK, hard: true },
  restore: RESTORE,
  'tx.get': SHOWING,
  'tx.find': SHOWING,
  patchAll: BULK,
  transaction: TRANSACTION,
  'tx.create': TX_CREATE,
  'tx.put': TX_PUT,
  'tx.update': TX_UPDATE,
  'tx.patch': TX_PATCH,
  'tx.delete': TX_DELETE,
  'tx.check': { condition: true },
  createTable: TABLE,
  ensureTableExists: TABLE,
  createGlobalSecondaryIndex: TABLE,
  ensureGlobalSecondaryIndexExists: TABLE,
  deleteTable: CALL,
  ensureTableNotExists: CALL,
  importTable: IMPORT,
  backfill: { ...TRANSFER, ...SEGMENT, checkpoint: true, onInvalidItem: true, dryRun: true, rewrite: true },
  applyTables: { allowDrop: true, onChange: true, abortSignal: true },
} as const;

const ofType = (type: 'boolean' | 'object', names: string[]) => names.map((name) => [name, type] as const);

/** The options that are tested for truth, where `'false'` would pass for yes, and `''` or `false` for none. */
export const OPTION_TYPES = new Map([
  ...ofType('object', ['condition', 'filter', 'projection', 'startKey', 'scanState', 'accept']),
  ...ofType('boolean', ['overwrite', 'upsert', 'skipVersionCheck', 'exactlyOnce', 'keepTimestamps', 'coalesceGets']),
  ...ofType('boolean', [
    'scanIndexForward',
    'hideExpired',
    'hydrate',
    'prefetch',
    'ordered',
    'withDeleted',
    'hard',
    'mustExist',
  ]),
  ...ofType('boolean', ['dryRun', 'allowDrop', 'generateKeys', 'ignoreUnknown']),
]);

export type Call = keyof typeof OPTION_NAMES;

/** `Options`, provided that the list of the call names all of them. */
export type Listed<C extends Call, Options> = keyof Options extends keyof (typeof OPTION_NAMES)[C] ? Options : never;
