// Makes a fresh clone ready: installs what the lock file names, and builds the package when its source has changed.
// With a folder as its argument, it installs that folder's own dependencies.
import { execSync } from 'node:child_process';
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';

const [folder = '.'] = process.argv.slice(2);
const changedAt = (...path) => statSync(join(folder, ...path), { throwIfNoEntry: false })?.mtimeMs ?? 0;
const run = (command) => execSync(command, { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });

if (changedAt('node_modules', '.package-lock.json') < changedAt('package-lock.json')) {
  console.error('Installing dependencies...');
  run('npm ci --include=dev --no-audit --no-fund --loglevel=error');
}
if (
  folder === '.' &&
  readdirSync('src', { recursive: true }).some((file) => changedAt('src', file) > changedAt('dist', 'cli.cjs'))
) {
  execSync('node scripts/build.mjs', { stdio: 'inherit' });
}
