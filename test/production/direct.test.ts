import { once } from 'node:events';
import { createServer } from 'node:http';
import { inspect } from 'node:util';
import { crc32 } from 'node:zlib';
import { DynamoDBClient, ResourceNotFoundException } from '@aws-sdk/client-dynamodb';
import { ConditionFailedError, DataMapper as SdkMapper, defineModel, increment, UnknownOutcomeError } from 'dynamapper';
import { applyTables, planTables } from 'dynamapper/admin';
import { DataMapper } from 'dynamapper/direct';
import type { FactoryProvider } from '@nestjs/common';
import { DynamapperModule } from 'dynamapper/nestjs';
import fc from 'fast-check';
import { destinationOf } from '../../src/connection/direct/settings';
import { connection, failure, harness, itTransacts, newId } from '../support/engine';
import { errorBody } from '../support/fault-proxy';

class Row {
  id: string;
  n: number;
  bytes: Buffer;
  expires: Date;
}
const attributes = {
  id: { keyType: 'HASH' },
  n: { type: 'Number' },
  bytes: { type: 'Binary' },
  expires: { type: 'Date', ttl: {} },
} as const;
defineModel(Row, { table: 'rows', attributes });

const { mapper: bySdk, prefix } = harness(Row);

/** A server that keeps each request, and answers with the next of `replies`, or else with `{}`. */
const requests = [];
const replies = [];
const server = createServer(async (request, response) => {
  const { headers, url } = request;
  requests.push({ headers, url, body: Buffer.concat(await request.toArray()), socket: request.socket });
  const next = replies.shift() ?? {};
  const { status = 200, body = '{}', ...more } = typeof next === 'function' ? next(headers) : next;
  if (status !== 'hang') response.writeHead(status, { 'x-amz-crc32': crc32(body), ...more }).end(body);
});
const endpoint = () => `http://127.0.0.1:${server.address()['port']}`;
const direct = (options = {}) => new DataMapper({ ...connection, endpoint: endpoint(), ...options });
const refusal = (name, more = {}) => ({ status: 400, body: errorBody(name), ...more });
const key = { id: 'a' };

const environment = process.env;
beforeAll(() => once(server.listen(0, '127.0.0.1'), 'listening'));
beforeEach(() => {
  requests.length = replies.length = 0;
  process.env = Object.fromEntries(
    Object.entries(environment).filter(([name]) => !/^_?(X_AMZN|AWS_(?!EC2|SDK))/.test(name)),
  );
});
afterEach(() => {
  process.env = environment;
  jest.restoreAllMocks();
});
afterAll(() => {
  server.close();
  server.closeAllConnections();
});

const timeOf = (headers) => new Date(headers['x-amz-date'].replace(/(....)(..)(..T..)(..)(..Z)/, '$1-$2-$3:$4:$5'));

it("signs each request as the SDK's signer does", async () => {
  const token = fc.stringMatching(/^[\w+/=]{1,60}$/);
  const cases = fc.record({
    credentials: fc.record({
      accessKeyId: fc.stringMatching(/^[A-Z\d]{4,20}$/),
      secretAccessKey: fc.string({ minLength: 1, unit: 'grapheme' }),
      sessionToken: fc.option(token, { nil: undefined }),
    }),
    region: fc.constantFrom('us-east-1', 'cn-north-1', 'local'),
    path: fc.constantFrom('', '/', '/behind/a-proxy', '/a b/ü'),
    id: fc.string({ minLength: 1, unit: 'grapheme' }),
    bytes: fc.uint8Array(),
    now: fc.integer({ min: 1.6e12, max: 2e12 }),
  });
  await fc.assert(
    fc.asyncProperty(cases, async ({ credentials, region, path, id, bytes, now }) => {
      jest.spyOn(Date, 'now').mockReturnValue(now);
      const mapper = direct({ credentials, region, endpoint: endpoint() + path });
      await mapper.create(Row, { id, bytes: Buffer.from(bytes) });
      mapper.close();
      const { headers, url, body } = requests.pop();
      const names = /SignedHeaders=([^,]*)/.exec(headers.authorization)[1].split(';');
      const signed = Object.fromEntries(names.map((name) => [name, headers[name]]));
      const { config } = new DynamoDBClient({ endpoint: endpoint(), region, credentials: { ...credentials } });
      const signer = Object.assign(await config.signer(), { applyChecksum: false });
      const request = {
        method: 'POST',
        protocol: 'http:',
        hostname: '127.0.0.1',
        path: url,
        query: {},
        headers: signed,
        body,
      };
      const expected = await signer.sign(request, { signingDate: new Date(now) });
      expect(headers.authorization).toBe(expected.headers.authorization);
      expect(names).toEqual(expect.arrayContaining(['host', 'x-amz-date', 'x-amz-target']));
      expect(headers['x-amz-security-token']).toBe(credentials.sessionToken);
      expect(JSON.parse(body).Item).toEqual({ id: { S: id }, bytes: { B: Buffer.from(bytes).toString('base64') } });
    }),
    { seed: 1, numRuns: 150 },
  );
});

// Both sides only work out a URL, and send nothing.
it.each([
  'us-east-1',
  'us-gov-west-1',
  'ap-southeast-7',
  'il-central-1',
  'mx-central-1',
  'cn-northwest-1',
  'eusc-de-east-1',
])('has the hosts that the SDK has for %s', (region) => {
  const { endpointProvider } = new DynamoDBClient(connection).config;
  const hostOf = (more) => endpointProvider({ Region: region, UseFIPS: false, UseDualStack: false, ...more }).url.href;
  const { urlOf } = destinationOf({ region });
  expect([urlOf('GetItem').href, urlOf('SearchVectors').href]).toEqual([
    hostOf({}),
    hostOf({ IsSearchOperation: true }),
  ]);
});

it.each([
  [{}, {}, 'has no Region'],
  [{ region: 'evil.example/' }, {}, 'needs a Region such as'],
  [{ region: 'us-iso-east-1' }, {}, 'knows no endpoint for the Region'],
  [{ region: 'us-east-1' }, { AWS_USE_FIPS_ENDPOINT: 'true' }, 'AWS_USE_FIPS_ENDPOINT. Pass that endpoint'],
  [{ region: 'local', endpoint: 'localhost:8000' }, {}, 'starts with https:// or http://'],
])('refuses to work out a host from %j and %j', (options, variables, message) => {
  Object.assign(process.env, variables);
  expect(() => destinationOf(options)).toThrow(message);
});

it('takes its settings from the environment of Lambda, and passes on the trace', async () => {
  Object.assign(process.env, {
    AWS_ENDPOINT_URL: endpoint(),
    AWS_REGION: 'eu-north-1',
    AWS_ACCESS_KEY_ID: 'KEY',
    AWS_SECRET_ACCESS_KEY: 'secret',
    AWS_SESSION_TOKEN: 'token',
    _X_AMZN_TRACE_ID: 'Root=1-a',
  });
  const mapper = new DataMapper();
  await mapper.find(Row, key);
  process.env.AWS_LAMBDA_FUNCTION_NAME = 'handler';
  await mapper.find(Row, key);
  jest.replaceProperty(globalThis as never, 'awslambda', {
    InvokeStore: { getXRayTraceId: () => 'Root=1-b' },
  } as never);
  await mapper.find(Row, key);
  expect(requests.map(({ headers }) => headers['x-amzn-trace-id'])).toEqual([undefined, 'Root=1-a', 'Root=1-b']);
  expect(requests[0].headers).toMatchObject({
    authorization: expect.stringMatching(/KEY\/\d+\/eu-north-1\/dynamodb/),
    'x-amz-security-token': 'token',
  });
  expect(new Set(requests.map(({ socket }) => socket)).size).toBe(1);
});

it('says that it has no credentials, and that the write was not applied', async () => {
  const error = await failure(direct({ credentials: undefined }).create(Row, key));
  expect(error).toMatchObject({
    name: 'CredentialsProviderError',
    message: expect.stringContaining('It looks nowhere else'),
  });
  expect(requests).toEqual([]);
});

it.each([
  [{ sessionToken: 'token\n' }, 'a line break'],
  [{ expiration: '2100-01-01' }, 'must be a Date'],
  [{ secretAccessKey: undefined }, 'must give an accessKeyId and a secretAccessKey'],
])('refuses credentials with %j before it sends a write', async (more, message) => {
  const error = await failure(direct({ credentials: { ...connection.credentials, ...more } }).create(Row, key));
  expect([error.name, error.message, requests]).toEqual([
    'CredentialsProviderError',
    expect.stringContaining(message),
    [],
  ]);
});

it('gives up on a provider that hangs, and asks it again for a later call', async () => {
  const answers = [new Promise(() => undefined), connection.credentials];
  const mapper = direct({ credentials: () => answers.shift() });
  jest.useFakeTimers();
  const failed = failure(mapper.create(Row, key));
  await jest.advanceTimersByTimeAsync(30_000);
  jest.useRealTimers();
  expect((await failed).message).toContain('no answer in 30 seconds');
  expect(await mapper.find(Row, key)).toBeUndefined();
});

it('does not repeat a read that close has cut off', async () => {
  replies.push({ status: 'hang' });
  const mapper = direct();
  const failed = failure(mapper.find(Row, key));
  await once(server, 'request');
  mapper.close();
  expect((await failed).$metadata.attempts).toBe(1);
});

it('knows that a write was not sent where the handshake fails', async () => {
  const error = await failure(
    direct({ endpoint: new URL(endpoint().replace('http', 'https')) }).patch(Row, key, { n: increment() }),
  );
  expect([error instanceof UnknownOutcomeError, error.code]).toEqual([false, expect.stringMatching(/EPROTO|ERR_SSL/)]);
});

it('shows its secret key in no log', async () => {
  const mapper = direct({ credentials: { accessKeyId: 'KEY', secretAccessKey: 'qz0q' } });
  await mapper.find(Row, key);
  expect(inspect(mapper, { showHidden: true, depth: 8 })).not.toContain('qz0q');
});

it('is provided by the NestJS module as it is', async () => {
  const mapper = direct();
  const { useFactory } = DynamapperModule.forRoot(mapper).providers[0] as FactoryProvider;
  expect(await useFactory()).toBe(mapper);
});

it('takes no client, and no unknown option', () => {
  expect(() => direct({ client: {} })).toThrow("import DataMapper from 'dynamapper'");
  expect(() => direct({ regoin: 'local' })).toThrow(/regoin.*region/);
});

it('asks a provider once, and again before its credentials expire or once they are refused', async () => {
  let asked = 0;
  const credentials = async () => ({
    accessKeyId: `KEY${++asked}`,
    secretAccessKey: 's',
    expiration: new Date(Date.now() + 3_600_000),
  });
  const mapper = direct({ credentials });
  await Promise.all([mapper.find(Row, key), mapper.find(Row, key)]);
  replies.push(refusal('ExpiredTokenException'));
  await mapper.patch(Row, key, { n: increment() }, { returnValues: 'NONE' });
  jest.spyOn(Date, 'now').mockReturnValue(Date.now() + 3_400_000);
  await mapper.find(Row, key);
  expect(requests.map(({ headers }) => /KEY\d/.exec(headers.authorization)[0])).toEqual([
    'KEY1',
    'KEY1',
    'KEY1',
    'KEY2',
    'KEY3',
  ]);
});

it('ends a wait for credentials by the signal, and sends nothing afterwards', async () => {
  let give;
  const mapper = direct({ credentials: () => new Promise((resolve) => (give = resolve)) });
  const error = await failure(mapper.create(Row, key, { abortSignal: AbortSignal.timeout(20) }));
  expect(error.name).toBe('TimeoutError');
  give(connection.credentials);
  await mapper.find(Row, key);
  expect(requests.map(({ headers }) => headers['x-amz-target'])).toEqual(['DynamoDB_20120810.GetItem']);
});

it('corrects a clock that is hours off, and then judges expiry by the time of DynamoDB', async () => {
  const real = Date.now();
  const Item = { id: { S: 'a' }, expires: { N: String(Math.round(real / 1000) + 600) } };
  const date = new Date(real).toUTCString();
  const reply = (headers) =>
    Math.abs(+timeOf(headers) - real) > 300_000
      ? refusal('InvalidSignatureException', { date })
      : { body: JSON.stringify({ Item }), date };
  replies.push(reply, reply, reply);
  jest.spyOn(Date, 'now').mockReturnValue(real + 3 * 3_600_000);
  const mapper = direct();
  expect(await mapper.find(Row, key)).toMatchObject(key);
  await mapper.find(Row, key);
  expect(requests).toHaveLength(3);
});

it('does not repeat a wrong signature', async () => {
  replies.push(refusal('InvalidSignatureException'));
  expect(await failure(direct().find(Row, key))).toMatchObject({
    name: 'InvalidSignatureException',
    $metadata: { attempts: 1 },
  });
});

it('takes a reply that fails its CRC32 for a lost one', async () => {
  const damaged = { body: '{"Item":{"id":{"S":"a"},"n":{"N":"9"}}}', 'x-amz-crc32': 1 };
  replies.push(damaged, { body: '{"Item":{"id":{"S":"a"},"n":{"N":"1"}}}' }, damaged);
  expect((await direct().get(Row, key)).n).toBe(1);
  const error = await failure(direct().patch(Row, key, { n: increment() }));
  expect([error instanceof UnknownOutcomeError, error.message, requests.length]).toEqual([
    true,
    expect.stringContaining('CRC32'),
    3,
  ]);
});

it.each([
  refusal('ProvisionedThroughputExceededException'),
  refusal('ThrottlingException'),
  refusal('RequestLimitExceeded'),
  refusal('LimitExceededException'),
  refusal('TransactionInProgressException'),
  refusal('ReplicatedWriteConflictException'),
  refusal('TransactionConflictException'),
  refusal('ValidationException'),
  refusal('AccessDeniedException'),
  refusal('ResourceNotFoundException'),
  refusal('UnrecognizedClientException'),
  refusal('InternalServerError', { status: 500 }),
  refusal('ServiceUnavailable', { status: 503 }),
  { status: 400, body: '{}', 'x-amzn-errortype': 'ValidationException:http://internal/' },
  { status: 429, body: '' },
  { status: 501, body: '' },
  { status: 502, body: '' },
  { status: 200, body: '[]' },
])('meets %j as the SDK does', async (reply) => {
  jest.spyOn(Math, 'random').mockReturnValue(0);
  const outcomes = [];
  for (const mapper of [
    new SdkMapper({ client: new DynamoDBClient({ ...connection, endpoint: endpoint() }) }),
    direct(),
  ]) {
    replies.splice(0, Infinity, ...Array(9).fill(reply));
    const { name, $metadata } = await failure(mapper.find(Row, key));
    outcomes.push([name, $metadata.attempts, requests.splice(0).length]);
  }
  expect(outcomes[1]).toEqual(outcomes[0]);
});

it('stops retrying in an outage, as the SDK does, and heeds AWS_MAX_ATTEMPTS', async () => {
  jest.spyOn(Math, 'random').mockReturnValue(0);
  process.env.AWS_MAX_ATTEMPTS = '6';
  const counts = [];
  for (const mapper of [
    new SdkMapper({ client: new DynamoDBClient({ ...connection, endpoint: endpoint() }) }),
    direct(),
  ]) {
    replies.splice(0, Infinity, ...Array(99).fill({ status: 500 }));
    const own = [];
    for (let call = 0; call < 9; call++) own.push((await failure(mapper.find(Row, key))).$metadata.attempts);
    counts.push(own);
  }
  expect(counts[1]).toEqual(counts[0]);
  expect([counts[1][0], counts[1].at(-1)]).toEqual([6, 1]);
});

it('takes an abort in flight for an unknown outcome, and drops the connection', async () => {
  replies.push({ status: 'hang' });
  const controller = new AbortController();
  const sent = failure(direct().patch(Row, key, { n: increment() }, { abortSignal: controller.signal }));
  const [request] = await once(server, 'request');
  controller.abort();
  expect(await sent).toBeInstanceOf(UnknownOutcomeError);
  await new Promise((resolve) => request.socket.on('close', resolve));
});

itTransacts('shares items, errors and the admin functions with the mapper of the SDK', async () => {
  const mapper = new DataMapper({ ...connection, tableNamePrefix: prefix });
  const row = await mapper.create(Row, { id: newId(), bytes: Buffer.from([0, 255]) });
  expect(await bySdk.get(row)).toEqual(row);
  const error = await failure(mapper.create(row));
  expect([error instanceof ConditionFailedError, error.current]).toEqual([true, row]);
  const Other = defineModel(class Other {}, { table: 'others', attributes });
  expect(await failure(mapper.find(Other, key))).toBeInstanceOf(ResourceNotFoundException);
  await applyTables(mapper, [Other]);
  expect(await planTables(mapper, [Other])).toEqual([]);
});
