import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { DataMapper } from 'dynamapper';
import { startLocalDynamo } from 'dynamapper/testing';
import { followStream } from './local-stream';
import { Invitation, Issue, Member, Project } from './model';
import { outboxHandler } from './outbox';
import { trackerServer } from './server';

// A real service verifies a signed token here, and takes the tenant from it.
const TENANTS = new Map([
  ['Bearer token-a', 'tenant-a'],
  ['Bearer token-b', 'tenant-b'],
]);

async function main(): Promise<void> {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  const { client, endpoint, engine, stop } = await startLocalDynamo();
  try {
    // A cursor holds keys, and so the tenant. On AWS, give every process the same secret.
    const mapper = new DataMapper({ client, cursorSecret: randomBytes(32) });
    await mapper.ensureTableExists([Project, Issue, Member, Invitation]);
    const server = trackerServer(mapper, ({ headers }) => TENANTS.get(headers.authorization ?? ''));
    await once(server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    console.log(`The tracker is at ${url}, and describes itself at /openapi.json. Try:`);
    console.log(`  curl ${url}/projects -H 'authorization: Bearer token-a' --json '{"name":"Site"}'`);

    const ending = new AbortController();
    for (const name of ['SIGINT', 'SIGTERM']) process.once(name, () => ending.abort());
    const handler = outboxHandler(mapper, async ({ to }) => console.log(`An invitation goes to ${to}.`));
    try {
      // Dynalite has no streams.
      if (engine === 'dynalite') await once(ending.signal, 'abort');
      else await followStream(endpoint, 'tracker', handler, ending.signal);
    } finally {
      server.close().closeAllConnections();
    }
  } finally {
    await stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
