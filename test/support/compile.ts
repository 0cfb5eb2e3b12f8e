import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { execFile } from 'node:child_process';
import { childEnv } from './engine';

export const root = resolve(__dirname, '../..');

const folders = [];
afterAll(() => folders.forEach((folder) => rmSync(folder, { recursive: true, force: true })));

/** A folder inside the project, where `dynamapper` resolves to the built package. */
export function scratch(files = {}) {
  mkdirSync(join(root, '.tmp'), { recursive: true });
  const folder = mkdtempSync(join(root, '.tmp', 'test-'));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content as string);
  }
  return folder;
}

export function node(args, options = {}) {
  return new Promise<{ code: number; stdout: string; stderr: string }>((done) =>
    execFile(
      process.execPath,
      args,
      { env: childEnv, cwd: root, maxBuffer: 1e8, ...options },
      (error, stdout, stderr) => done({ code: error ? Number(error.code ?? 1) : 0, stdout, stderr }),
    ),
  );
}

/** Runs tsc as a strict consumer with no DOM library would, and resolves to what it printed. */
export async function tsc(files, compilerOptions = {}) {
  const options = {
    target: 'ES2022',
    lib: ['ES2022'],
    module: 'node16',
    types: ['node'],
    strict: true,
    experimentalDecorators: true,
    noEmit: true,
    skipLibCheck: true,
    ...compilerOptions,
  };
  const folder = scratch({
    'tsconfig.json': JSON.stringify({ compilerOptions: { rootDir: root, ...options }, files }),
  });
  return (await node([require.resolve('typescript/bin/tsc'), '-p', folder])).stdout;
}
