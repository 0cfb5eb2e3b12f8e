import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConditionFailedError } from 'dynamapper';
import { replyFor } from '../../examples/tracker/http';
import { Invitation, Member } from '../../examples/tracker/model';
import { outboxHandler } from '../../examples/tracker/outbox';
import { root } from '../support/compile';
import { childEnv, harness, itTransacts, needs, range } from '../support/engine';
import { validatorOf } from '../support/json-schema';
import { streamOf } from '../support/streams';

let service, url, schemas;
let printed = '';

beforeAll(async () => {
  const env = { ...childEnv, PORT: '0' };
  service = spawn(process.execPath, ['--import', 'tsx', 'examples/tracker/main.ts'], {
    cwd: root,
    env,
    stdio: ['ignore', 'pipe', 'ignore'],
  });
  const [output] = await Promise.race([once(service.stdout, 'data'), once(service, 'exit')]);
  [url] = /http:[/\d.:]+/.exec(String(output));
  service.stdout.on('data', (text) => (printed += text));
  ({ schemas } = (await call('GET', '/openapi.json')).body.components);
});
afterAll(async () => {
  service.kill();
  expect(await once(service, 'exit')).toEqual([0, null]);
});

/** A body that is a string is sent as it is. */
async function call(method, path, body?, headers = {}) {
  const response = await fetch(url + path, {
    method,
    body: typeof body === 'string' ? body : JSON.stringify(body),
    headers: { authorization: 'Bearer token-a', 'content-type': 'application/json', ...headers },
  });
  const text = await response.text();
  return { status: response.status, etag: response.headers.get('etag'), body: text && JSON.parse(text) };
}

const newProject = async () => `/projects/${(await call('POST', '/projects', { name: 'Site' })).body.id}/issues`;
async function newIssue(values = {}) {
  const issues = await newProject();
  const { body } = await call('POST', issues, { title: 'First', ...values });
  return { issues, issue: body, path: `${issues}/${body.id}` };
}
const ANY = { 'if-match': '*' };

it('creates issues, and pages through them', async () => {
  const issues = await newProject();
  for (const n of range(5))
    expect(await call('POST', issues, { title: `${n}`, labels: ['a'] })).toMatchObject({ status: 201, etag: '"0"' });
  const pages = [];
  for (let cursor = ''; cursor !== undefined;) {
    const { body } = await call('GET', `${issues}?limit=2&cursor=${cursor}`);
    expect(body.items.every(validatorOf(schemas.Issue))).toBe(true);
    pages.push(body.items.map(({ title }) => title).join());
    ({ cursor } = body);
  }
  expect(pages).toEqual(['0,1', '2,3', '4']);
});

it('patches only what a body names, for one of the clients that hold an ETag', async () => {
  const { path } = await newIssue({ status: 'closed', dueAt: '2026-01-01T00:00:00Z' });
  const replies = await Promise.all(
    range(4).map(() => call('PATCH', path, { title: 'New', dueAt: null }, { 'if-match': '"0"' })),
  );
  expect(replies.map(({ status }) => status).sort()).toEqual([200, 412, 412, 412]);
  const { body, etag } = await call('GET', path);
  expect([body.title, body.status, body.dueAt, body.tenantId, etag]).toEqual([
    'New',
    'closed',
    undefined,
    undefined,
    '"1"',
  ]);
  expect((await call('PATCH', path, {})).status).toBe(428);
  for (const tag of ['"0"', '', 'W/"1"', '"1e0"'])
    expect((await call('PATCH', path, {}, { 'if-match': tag })).status).toBe(412);
});

it('hides a deleted issue from every route', async () => {
  const { path, issues } = await newIssue();
  expect((await call('DELETE', path, undefined, { 'if-match': '"7"' })).status).toBe(412);
  expect((await call('DELETE', path, undefined, { 'if-match': '"0"' })).status).toBe(204);
  const again = [
    call('GET', path),
    call('PATCH', path, { title: 'x' }, ANY),
    call('DELETE', path, undefined, { 'if-match': '"0"' }),
    call('DELETE', path, undefined, ANY),
    call('PATCH', path, { title: 'x' }, { 'if-match': '"0"' }),
    call('DELETE', `${issues}/none`, undefined, ANY),
  ];
  expect((await Promise.all(again)).map(({ status }) => status)).toEqual(again.map(() => 404));
  expect((await call('GET', issues)).body).toEqual({ items: [] });
});

itTransacts(
  'gives an e-mail address to one member of a tenant, however it is spelt, until that one leaves',
  async () => {
    const add = (email, headers?) => call('POST', '/members', { email }, headers);
    const other = { authorization: 'Bearer token-b' };
    const replies = await Promise.all(
      ['one@example.com', 'ONE@example.com', ' one@example.com '].map((email) => add(email)),
    );
    const [created, ...refused] = replies.sort((a, b) => a.status - b.status);
    expect(replies.map(({ status }) => status)).toEqual([201, 409, 409]);
    expect(refused[0].body).toEqual({ message: 'A member has this e-mail address already.' });
    expect((await call('GET', '/members')).body.items).toEqual([{ id: created.body.id, email: 'one@example.com' }]);

    const { responses } = (await call('GET', '/openapi.json')).body.paths['/members'].post;
    expect(validatorOf(responses[409].content['application/json'].schema)(refused[0].body)).toBe(true);
    expect(validatorOf(schemas.Member)(created.body)).toBe(true);

    const path = `/members/${created.body.id}`;
    expect((await add('one@example.com', other)).status).toBe(201);
    expect((await call('DELETE', path, undefined, other)).status).toBe(404);
    expect((await call('DELETE', path)).status).toBe(204);
    expect((await add('one@example.com')).status).toBe(201);
  },
);

needs('streams')('invites each member that it adds, and none that it refuses', async () => {
  for (const name of ['first', 'FIRST', 'last']) await call('POST', '/members', { email: `${name}@example.org` });
  while (!printed.includes('last@example.org')) await sleep(50);
  expect(printed.match(/\w+@example\.org/g)).toEqual(['first@example.org', 'last@example.org']);
});

describe('the outbox', () => {
  const { mapper, prefix, raw, tableOf } = harness();

  needs('streams')('sends each invitation once, though a send fails and records come again', async () => {
    await mapper.ensureTableExists([Member, Invitation]);
    for (const tenantId of ['a', 'b'])
      await mapper.scope({ tenantId }).create(Member, { email: `${tenantId}@example.com` });
    const pending = () => mapper.unscoped().scan(Invitation).toArray();
    const ids = Object.fromEntries((await pending()).map(({ email, id }) => [email, id]));

    const sent = [];
    const send = jest.fn(async (message) => void sent.push(message));
    send.mockImplementationOnce(send.getMockImplementation()).mockRejectedValueOnce(new Error('The mail is down.'));
    const handler = outboxHandler(mapper, send, prefix);
    const deliverAll = async () => handler({ Records: (await streamOf(raw, tableOf(Member))).asLambda });

    await expect(deliverAll()).rejects.toThrow('The mail is down.');
    expect(await pending()).toMatchObject([{ email: 'b@example.com' }]);
    await deliverAll();
    await deliverAll();
    expect(sent).toEqual(['a@example.com', 'b@example.com'].map((to) => ({ to, idempotencyKey: ids[to] })));
    expect(await pending()).toEqual([]);
  });
});

it('refuses a member with no valid address, or with a tenant of its own choice', async () => {
  const bodies = [{}, { email: 'nobody' }, { email: 5 }, { email: 'two@example.com', tenantId: 'tenant-b' }];
  const replies = await Promise.all(bodies.map((body) => call('POST', '/members', body)));
  expect(replies.map(({ status }) => status)).toEqual([422, 422, 400, 400]);
});

it('keeps tenants apart', async () => {
  const [{ path, issues }] = [await newIssue(), await newProject()];
  const other = { authorization: 'Bearer token-b', ...ANY };
  const { cursor } = (await call('GET', '/projects?limit=1')).body;
  const replies = await Promise.all([
    call('GET', path, undefined, other),
    call('GET', issues, undefined, other),
    call('POST', issues, { title: 'x' }, other),
    call('PATCH', path, { title: 'x' }, other),
    call('GET', `/projects?cursor=${cursor}`, undefined, other),
    call('GET', path, undefined, { authorization: 'Bearer other' }),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([404, 404, 404, 404, 400, 401]);
  expect((await call('GET', '/projects', undefined, other)).body.items).toEqual([]);
});

it.each([
  [{ tenantId: 'tenant-b' }, 400],
  [{ id: 'mine' }, 400],
  [{ version: 9 }, 400],
  [{ deletedAt: null }, 400],
  [{ 'labels[0]': 'x' }, 400],
  ['{"__proto__":{"status":"closed"}}', 400],
  [{ constructor: { prototype: {} } }, 400],
  [{ title: { type: 'increment', object: 1 } }, 400],
  [{ title: 5 }, 400],
  [{ labels: 'a' }, 400],
  [{ labels: ['a', null] }, 400],
  [{ dueAt: '2026-02-31T00:00:00Z' }, 400],
  [[], 400],
  ['null', 400],
  [{ title: null }, 422],
  [{ title: '' }, 422],
  [{ title: 'x', status: 'lost' }, 422],
  [{ title: 'x', status: null }, 422],
])('refuses the body %j, as its OpenAPI document does', async (body, status) => {
  const { issues, path, issue } = await newIssue();
  expect([(await call('PATCH', path, body, ANY)).status, (await call('POST', issues, body)).status]).toEqual([
    status,
    status,
  ]);
  expect((await call('GET', issues)).body.items).toEqual([issue]);
  const data = typeof body === 'string' ? JSON.parse(body) : body;
  expect([schemas.IssuePatch, schemas.NewIssue].map((schema) => validatorOf(schema)(data))).toEqual([false, false]);
});

it('answers a write that others kept overtaking with 409, and not as if its item were missing', () => {
  expect(replyFor(new ConditionFailedError('It has changed.', 'changed', {})).status).toBe(409);
});

it('refuses what is no JSON, too large or too deep, and bad paging', async () => {
  const { path, issues } = await newIssue();
  const replies = await Promise.all([
    call('PATCH', path, '{"title":', ANY),
    call('PATCH', path, `{"labels":${'['.repeat(20_000)}${']'.repeat(20_000)}}`, ANY),
    call('PATCH', path, { title: 'x'.repeat(100_000) }, ANY),
    call('PATCH', path, {}, { ...ANY, 'content-type': 'text/plain' }),
    call('GET', `${issues}?limit=0`),
    call('GET', `${issues}?cursor=abc`),
    call('PUT', path, {}),
  ]);
  expect(replies.map(({ status }) => status)).toEqual([400, 400, 413, 415, 400, 400, 405]);
});
