import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import type { AddressInfo } from 'node:net';
import { DataMapper } from 'dynamapper';
import { startLocalDynamo } from 'dynamapper/testing';
import { Issue, Member, Project } from './model';
import { trackerServer } from './server';

// A real service verifies a signed token here, and takes the tenant from it.
const TENANTS = new Map([
  ['Bearer token-a', 'tenant-a'],
  ['Bearer token-b', 'tenant-b'],
]);

async function main(): Promise<void> {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  const { client, stop } = await startLocalDynamo();
  try {
    // A cursor holds keys, and so the tenant. On AWS, give every process the same secret.
    const mapper = new DataMapper({ client, cursorSecret: randomBytes(32) });
    await mapper.ensureTableExists([Project, Issue, Member]);
    const server = trackerServer(mapper, ({ headers }) => TENANTS.get(headers.authorization ?? ''));
    await once(server.listen(Number(process.env.PORT ?? 3000), '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    console.log(`The tracker is at ${url}, and describes itself at /openapi.json. Try:`);
    console.log(`  curl ${url}/projects -H 'authorization: Bearer token-a' --json '{"name":"Site"}'`);
    await Promise.race([once(process, 'SIGINT'), once(process, 'SIGTERM')]);
    server.close().closeAllConnections();
  } finally {
    await stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
