import { createServer, type IncomingMessage, type Server } from 'node:http';
import { changesFromPlain, fromPlain, toPlain, type DataMapper, type Page } from 'dynamapper';
import { HttpError, jsonBody, replyFor, versionIn, type Reply } from './http';
import { Issue, ISSUE_INPUT, Member, MEMBER_INPUT, Project, PROJECT_INPUT } from './model';
import { openApi } from './openapi';

/** Gives the tenant that a request speaks for, if it has proved that. */
export type Authenticate = (request: IncomingMessage) => string | undefined;

function pagingOf(query: URLSearchParams) {
  const limit = query.get('limit') ?? '20';
  if (!/^([1-9]\d?|100)$/.test(limit)) throw new HttpError(400, 'limit must be from 1 to 100.');
  return { limit: Number(limit), cursor: query.get('cursor') ?? undefined };
}

const listed = ({ items, cursor }: Page<Issue | Member | Project>): Reply => ({
  status: 200,
  body: { items: toPlain(items), cursor },
});
const created = (item: Member | Project): Reply => ({ status: 201, body: toPlain(item) });
const tagged = (status: number, issue: Issue): Reply => ({
  status,
  body: toPlain(issue),
  headers: { etag: `"${issue.version}"` },
});

async function newFrom<T extends object>(
  request: IncomingMessage,
  type: new () => T,
  allow: readonly (keyof T & string)[],
): Promise<T> {
  const body = await jsonBody(request);
  // This refuses all that a client may not set, so the rest is safe to take.
  changesFromPlain(type, body, { allow });
  return fromPlain(type, body);
}

const STRONG = { readConsistency: 'strong' } as const;

async function checkProject(tenant: DataMapper, id: string): Promise<void> {
  if (!(await tenant.exists(Project, { id }, STRONG))) throw new HttpError(404, 'There is no such project.');
}

const MEMBER_PATH = /^\/members(?:\/(\w{1,40}))?$/;
const PATH = /^\/projects(?:\/(\w{1,40})\/issues(?:\/(\w{1,40}))?)?$/;

async function route(mapper: DataMapper, authenticate: Authenticate, request: IncomingMessage): Promise<Reply> {
  const [pathname = '', search] = request.url!.split('?');
  const query = new URLSearchParams(search);
  if (pathname === '/openapi.json') return { status: 200, body: openApi };
  const tenantId = authenticate(request);
  if (!tenantId) throw new HttpError(401, 'Send a valid bearer token.');
  const tenant = mapper.scope({ tenantId });
  const [isMembers, memberId] = MEMBER_PATH.exec(pathname) ?? [];
  const [isProjects, projectId, id] = PATH.exec(pathname) ?? [];
  if (!isMembers && !isProjects) throw new HttpError(404, 'There is no such path.');

  const { method } = request;
  if (memberId) {
    if (method === 'DELETE') {
      if (!(await tenant.delete(Member, { id: memberId }))) throw new HttpError(404, 'There is no such member.');
      return { status: 204 };
    }
  } else if (isMembers) {
    if (method === 'GET') return listed(await tenant.query(Member, {}, pagingOf(query)).page());
    if (method === 'POST') return created(await tenant.create(await newFrom(request, Member, MEMBER_INPUT)));
  } else if (!projectId) {
    if (method === 'GET') return listed(await tenant.query(Project, {}, pagingOf(query)).page());
    if (method === 'POST') return created(await tenant.create(await newFrom(request, Project, PROJECT_INPUT)));
  } else if (!id) {
    if (method === 'GET') {
      const paging = pagingOf(query);
      await checkProject(tenant, projectId);
      return listed(await tenant.query(Issue, { projectId }, paging).page());
    }
    if (method === 'POST') {
      const issue = await newFrom(request, Issue, ISSUE_INPUT);
      await checkProject(tenant, projectId);
      return tagged(201, await tenant.create(Object.assign(issue, { projectId })));
    }
  } else {
    const key = { projectId, id };
    if (method === 'GET') {
      const issue = await tenant.find(Issue, key, STRONG);
      if (!issue) throw new HttpError(404, 'There is no such issue.');
      return tagged(200, issue);
    }
    if (method === 'PATCH') {
      const [body, expectedVersion] = [await jsonBody(request), versionIn(request)];
      const changes = changesFromPlain(Issue, body, { allow: ISSUE_INPUT });
      return tagged(200, await tenant.patch(Issue, key, changes, { expectedVersion }));
    }
    if (method === 'DELETE') {
      await tenant.delete(Issue, key, { expectedVersion: versionIn(request), mustExist: true });
      return { status: 204 };
    }
  }
  throw new HttpError(405, 'The path does not take this method.');
}

export function trackerServer(mapper: DataMapper, authenticate: Authenticate): Server {
  return createServer(async (request, response) => {
    const { status, body, headers } = await route(mapper, authenticate, request).catch(replyFor);
    response.writeHead(status, { 'content-type': 'application/json', ...headers }).end(JSON.stringify(body));
  });
}
