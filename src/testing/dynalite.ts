import { once } from 'node:events';
import type { Server } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { mendEquality, type DynaliteDb } from './dynalite-equality';
import { findPackage, type Engine } from './engine';

/** `otherProblem` is why DynamoDB Local was passed over. */
export async function startDynalite(path: string | undefined, otherProblem: string | undefined): Promise<Engine> {
  const file = findPackage('dynalite');
  if (!file) {
    throw new Error(
      `No local engine can start. Run npm install --save-dev dynalite${otherProblem ? `, or mend DynamoDB Local: ${otherProblem}` : ''}.`,
    );
  }
  const load = createRequire(file);
  const dynalite = load(file) as (options: object) => Server;
  mendEquality(load('./db/index.js') as DynaliteDb);
  const server = dynalite({ path, createTableMs: 0, deleteTableMs: 0, updateTableMs: 0 });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return {
    port: (server.address() as AddressInfo).port,
    stop: () =>
      new Promise((resolve, reject) => {
        server.close((error) => (error ? reject(error) : resolve()));
        server.closeAllConnections();
      }),
  };
}
