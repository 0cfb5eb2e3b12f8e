import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { connect } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { DataMapper, defineModel } from 'dynamapper';
import { startLocalDynamo } from 'dynamapper/testing';
import { needs } from '../support/engine';

const Note = defineModel(class {}, { table: 'notes', attributes: { id: { keyType: 'HASH' } } });
const isListening = (endpoint) =>
  new Promise((resolve) => {
    const socket = connect(Number(new URL(endpoint).port), '127.0.0.1', () => resolve(!!socket.destroy())).on(
      'error',
      () => resolve(false),
    );
  });

const keepsData = (engine) => async () => {
  const path = mkdtempSync(join(tmpdir(), 'engine-'));
  const first = await startLocalDynamo({ engine, path });
  await new DataMapper({ client: first.client }).createTable(Note);
  await new DataMapper({ client: first.client }).create(Note, { id: 'a' });
  await first.stop();
  expect(await isListening(first.endpoint)).toBe(false);
  const second = await startLocalDynamo({ engine, path });
  expect(await new DataMapper({ client: second.client }).exists(Note, { id: 'a' })).toBe(true);
  await second.stop();
  rmSync(path, { recursive: true });
};

it('keeps the data of dynalite in a folder, and stops it', keepsData('dynalite'));
needs('Java')('keeps the data of DynamoDB Local in a folder, and stops it', keepsData('dynamodb-local'));

async function startInChild(env) {
  const script =
    "require('./dist/testing.cjs').startLocalDynamo().then(({ engine, endpoint }) => console.log(engine, endpoint))";
  const child = spawn(process.execPath, ['-e', script], { env: { ...process.env, ...env } });
  const [engine, endpoint] = String(await once(child.stdout, 'data'))
    .trim()
    .split(' ');
  return { child, engine, endpoint };
}

it('falls back to dynalite where there is no Java', async () => {
  const { child, engine } = await startInChild({ PATH: '' });
  child.kill();
  expect(engine).toBe('dynalite');
});

needs('Java')('leaves no process behind when its parent is killed', async () => {
  const { child, endpoint } = await startInChild({});
  expect(await isListening(endpoint)).toBe(true);
  child.kill('SIGKILL');
  for (let polls = 0; polls < 200 && (await isListening(endpoint)); polls++) await setTimeout(100);
  expect(await isListening(endpoint)).toBe(false);
});
