import { defineModel } from 'dynamapper';
import { applyTables, cloudFormation, planTables } from 'dynamapper/admin';
import { binary, modelsFile } from '../support/cli';
import { node, scratch } from '../support/compile';
import { failure, harness, needs, newId } from '../support/engine';
import { faultProxy } from '../support/fault-proxy';
import { policy, productionSettings } from '../support/like-aws';
import { warningLog } from '../support/warnings';

const { mapper: direct, mapperWith, prefix, tableOf } = harness();
const proxy = faultProxy();
const warnings = warningLog();
const live = () => mapperWith({ client: proxy.client() });

const ALL = {
  deletionProtection: true,
  pointInTimeRecovery: true,
  tableClass: 'STANDARD_INFREQUENT_ACCESS',
  tags: { team: 'shop', stage: 'prod', cost: '' },
} as const;
const ALL_ON = {
  protection: true,
  recovery: true,
  tableClass: ALL.tableClass,
  tags: new Map(Object.entries(ALL.tags)),
};
const attributes = { id: { keyType: 'HASH' }, email: { type: 'String' } } as const;
const withUnique = { unique: [['email']] };

/** Makes classes for one new table. */
function newTable() {
  const table = `settings${newId()}`;
  return (settings = {}, more = {}) => defineModel(class Row {}, { table, attributes, settings, ...more });
}
function standIn(options = {}) {
  const layer = productionSettings(options);
  proxy.layers.push(layer);
  return (type, suffix = '') => layer.tables.get(tableOf(type) + suffix);
}
const linesOf = (changes) => changes.map(({ kind, description }) => `${kind}: ${description}`);
const matching = (...patterns) => patterns.map((pattern) => expect.stringMatching(pattern));
const deny = (wanted) => (proxy.fault = (operation) => (operation === wanted ? 'deny' : undefined));

describe('creating a table', () => {
  it.each([
    ['createTable', (define) => live().createTable(define(ALL, withUnique))],
    ['ensureTableExists', (define) => live().ensureTableExists(define(ALL, withUnique))],
    ['the options of a call', (define) => live().createTable(define({}, withUnique), ALL)],
    ['applyTables', (define) => applyTables(live(), [define(ALL, withUnique)])],
  ])('gives it and its claims table the settings, by %s', async (_, create) => {
    const [define, stateOf] = [newTable(), standIn({ unready: 2 })];
    await create(define);
    expect([stateOf(define()), stateOf(define(), '_unique')]).toEqual([ALL_ON, ALL_ON]);
    expect([await planTables(live(), [define(ALL, withUnique)]), warnings]).toEqual([[], []]);
  });

  it('adds up the tags of its classes, and loses no protection to a class that is silent', async () => {
    const [define, stateOf] = [newTable(), standIn()];
    const silent = define({ deletionProtection: undefined, tags: { b: '2' } }, withUnique);
    const types = [define({ deletionProtection: true, tags: { a: '1' } }), silent];
    await live().createTable(types, { deletionProtection: undefined, tags: { c: '3' } });
    for (const { protection, tags } of [stateOf(silent), stateOf(silent, '_unique')])
      expect([protection, Object.fromEntries(tags)]).toEqual([true, { a: '1', b: '2', c: '3' }]);
  });

  it.each([
    [[{ deletionProtection: true }, { deletionProtection: false }], /disagree about deletionProtection/],
    [[{ tags: { a: '1' } }, { tags: { a: '2' } }], /disagree about the tag "a"/],
    [[{ pointInTimeRecovery: 'false' }], /pointInTimeRecovery must be true, false or \{ days \}/],
    [[{ tableClass: 'IA' }], /tableClass must be one of/],
    [[{ tags: [{ Key: 'a', Value: 'b' }] }], /tags must be an object/],
    [[{ tags: { a: 1 } }], /"a" must be a string/],
    [[{ tags: { team: 'shop#1' } }], /refuses "#" in the tag "team"/],
    [[{ tags: { 'a*': '' } }], /refuses "\*" in the tag "a\*"/],
    [[{ tags: { 'aws:a': '' } }], /refuses the tag "aws:a"/],
    [[{ tags: Object.fromEntries(Array.from({ length: 51 }, (_, at) => [at, ''])) }], /up to 50 tags/],
  ])('refuses bad settings before it sends anything: %#', async (settings, message) => {
    const define = newTable();
    await expect(live().createTable(settings.map((each) => define(each)))).rejects.toThrow(message);
    expect(proxy.log).toEqual([]);
  });

  it('says that recovery was not turned on, and finishes the job on the next run', async () => {
    const [type, stateOf] = [newTable()(ALL, withUnique), standIn()];
    deny('UpdateContinuousBackups');
    expect((await failure(live().createTable(type))).message).toMatch(/was created, but a later step was denied/);
    expect(stateOf(type).recovery).toBe(false);
    proxy.script();
    await live().ensureTableExists(type);
    expect([stateOf(type), stateOf(type, '_unique')]).toEqual([ALL_ON, ALL_ON]);
  });

  it('finishes a claims table whose creation was interrupted', async () => {
    const [type, stateOf] = [newTable()(ALL, withUnique), standIn()];
    const controller = new AbortController();
    proxy.fault = (operation, { TableName }) => {
      if (operation !== 'UpdateContinuousBackups' || !TableName.endsWith('_unique')) return undefined;
      controller.abort();
      return 'dropRequest';
    };
    await failure(live().createTable(type, { abortSignal: controller.signal }));
    expect(stateOf(type, '_unique').recovery).toBe(false);
    proxy.script();
    await live().ensureTableExists(type);
    expect(stateOf(type, '_unique')).toEqual(ALL_ON);
  });
});

describe('ensureTableExists', () => {
  it('refuses a table in use that lacks a protection, and changes nothing', async () => {
    const [define, stateOf] = [newTable(), standIn()];
    await live().createTable(define());
    await live().create(define(), { id: 'a' });
    for (const setting of ['deletionProtection', 'pointInTimeRecovery'])
      await expect(live().ensureTableExists(define({ [setting]: true }))).rejects.toThrow(/is off.*tables apply/);
    expect(stateOf(define())).toMatchObject({ protection: false, recovery: false });
  });

  it('fails where it may not check recovery', async () => {
    const type = newTable()(ALL);
    standIn();
    await live().createTable(type);
    deny('DescribeContinuousBackups');
    expect((await failure(live().ensureTableExists(type))).name).toBe('AccessDeniedException');
  });
});

describe('plan and apply', () => {
  it('turn the settings on, protections first', async () => {
    const [define, stateOf] = [newTable(), standIn()];
    await live().createTable(define());
    expect(linesOf((await applyTables(live(), [define(ALL)])).applied)).toEqual([
      'safe: turn on deletion protection',
      'safe: turn on point-in-time recovery',
      'safe: set tag "team" to "shop", "stage" to "prod", "cost" to ""',
      'safe: change the table class from STANDARD to STANDARD_INFREQUENT_ACCESS',
    ]);
    expect(stateOf(define())).toEqual(ALL_ON);
  });

  it('neither read nor change what the classes do not state', async () => {
    const [define, stateOf] = [newTable(), standIn()];
    await live().createTable(define(ALL));
    proxy.layers.unshift(policy({ actions: ['DescribeTable', 'DescribeTimeToLive'] }));
    expect(await applyTables(live(), [define()], { allowDrop: true })).toEqual({ applied: [], remaining: [] });
    expect(stateOf(define())).toEqual(ALL_ON);
  });

  it('turn a protection off, and remove a tag, only with --allow-drop', async () => {
    const stateOf = standIn();
    const definition = { table: 'dropping', attributes, ...withUnique };
    const type = defineModel(class Row {}, { ...definition, settings: ALL });
    await live().createTable(type);
    stateOf(type).tags.set('aws:cloudformation:stack-name', 'shop');
    const settings = { deletionProtection: false, pointInTimeRecovery: false, tags: { team: 'web' } };
    const cwd = scratch({ 'models.js': modelsFile({ Row: { ...definition, settings } }) });
    const flags = ['--models', 'models.js', '--endpoint', proxy.url(), '--prefix', prefix];
    const apply = (...more) => node([binary, 'tables', 'apply', ...flags, ...more], { cwd });

    const { code, stderr } = await apply();
    expect([code, stderr.match(/needs --allow-drop/g).length]).toEqual([3, 6]);
    expect(stateOf(type)).toMatchObject({ protection: true, recovery: true });
    expect(Object.fromEntries(stateOf(type).tags)).toMatchObject({ ...ALL.tags, team: 'web' });

    expect((await apply('--allow-drop')).code).toBe(0);
    for (const suffix of ['', '_unique'])
      expect(stateOf(type, suffix)).toMatchObject({ protection: false, recovery: false, tableClass: ALL.tableClass });
    expect([...stateOf(type).tags.keys()]).toEqual(['team', 'aws:cloudformation:stack-name']);
  });
});

describe('a local engine', () => {
  it('is said to lack a setting, which fails no call', async () => {
    const type = newTable()({ ...ALL, deletionProtection: false });
    await direct.createTable(type);
    expect(warnings).toEqual(matching(/does not support pointInTimeRecovery/));
    await direct.ensureTableExists(type);
    expect((await applyTables(direct, [type])).remaining).toEqual([]);
    expect(warnings).toContainEqual(expect.stringMatching(/does not support tableClass/));
    expect(await planTables(direct, [type])).toEqual([]);
  });

  needs('deletion protection')('keeps a protected table until apply lifts the protection', async () => {
    const define = newTable();
    await direct.createTable(define());
    await applyTables(direct, [define({ deletionProtection: true })]);
    const lifting = applyTables(direct, [define({ deletionProtection: false })], { allowDrop: 'false' as never });
    await expect(lifting).rejects.toThrow(/allowDrop must be true or false/);
    await expect(direct.deleteTable(define())).rejects.toThrow(/protect/i);
    await applyTables(direct, [define({ deletionProtection: false })], { allowDrop: true });
    await expect(direct.deleteTable(define())).resolves.toBeUndefined();
  });
});

it('puts the settings in CloudFormation, on each replica of a global table', async () => {
  const expected = {
    DeletionProtectionEnabled: true,
    PointInTimeRecoverySpecification: { PointInTimeRecoveryEnabled: true },
    TableClass: ALL.tableClass,
    Tags: Object.entries(ALL.tags).map(([Key, Value]) => ({ Key, Value })),
  };
  const propertiesOf = async (settings) =>
    Object.values((await cloudFormation(direct, [newTable()(settings, withUnique)])).Resources).map(
      ({ Properties }) => Properties,
    );
  expect(await propertiesOf(ALL)).toMatchObject([expected, expected]);
  const replicas = ['us-east-1', 'eu-west-1'];
  const global = await propertiesOf({ ...ALL, replicas });
  const Replicas = replicas.map((Region) => ({ Region, ...expected }));
  expect(global).toMatchObject([{ Replicas }, { Replicas }]);
  expect(Object.keys(global[0]).filter((name) => name in expected)).toEqual([]);
});
