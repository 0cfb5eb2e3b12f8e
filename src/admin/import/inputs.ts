import { createReadStream, createWriteStream, existsSync, statSync } from 'node:fs';
import { mkdtemp, readdir, readFile, rm, stat } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join, resolve } from 'node:path';
import { pipeline } from 'node:stream/promises';
import type { Notice } from '../notices';
import type { ReadingOptions } from './reading';
import { TextFile } from './text';

const MANIFEST = 'manifest-files.json';
const DATA_FILE = /^[a-z\d]{26}\.(json|ion)\.gz$/;

export interface InputFile {
  path: string;
  /** How many items a manifest says that it holds. */
  count?: number | undefined;
}

export const nameOfInput = (path: string): string => (path === '-' ? 'standard input' : path);

/** The exports at or under `folder`, as in `AWSDynamoDB/<id>`, those that are unfinished too. */
async function exportsIn(folder: string): Promise<string[]> {
  if (existsSync(join(folder, MANIFEST))) return [folder];
  const isExport = (each: string) =>
    [MANIFEST, '_started'].some((name) => existsSync(join(each, name))) ||
    (basename(parent) === 'AWSDynamoDB' && existsSync(join(each, 'data')));
  const parent = existsSync(join(folder, 'AWSDynamoDB')) ? join(folder, 'AWSDynamoDB') : folder;
  return (await readdir(parent)).map((name) => join(parent, name)).filter(isExport);
}

function countIn(json: string): number | undefined {
  const digits = /"itemCount"\s*:\s*(\d+)/.exec(json)?.[1];
  return digits === undefined ? undefined : Number(digits);
}

async function filesOfManifest(folder: string): Promise<InputFile[]> {
  const manifest = join(folder, MANIFEST);
  const lines = (await readFile(manifest, 'utf8')).split('\n').filter((line) => line.trim());
  const files = lines.map((line, at) => {
    const key = /"dataFileS3Key"\s*:\s*"([^"]+)"/.exec(line)?.[1];
    if (!key) throw new Error(`line ${at + 1} of ${manifest} names no data file.`);
    // Incremental exports share one data folder, beside their own.
    const path = ['data', '../data'].map((data) => join(folder, data, basename(key))).find(existsSync);
    if (!path) throw new Error(`its manifest lists ${basename(key)}, which is missing. Download the whole export.`);
    if (!statSync(path).size) throw new Error(`${path} is empty. Download it again.`);
    return { path, count: countIn(line) };
  });
  const total = countIn(await readFile(join(folder, 'manifest-summary.json'), 'utf8').catch(() => ''));
  const listed = files.reduce((sum, { count = NaN }) => sum + count, 0);
  if (total !== undefined && listed < total)
    throw new Error(`its summary counts ${total} items, and ${manifest} lists ${listed}. Download it again.`);
  return files;
}

async function filesOfExport(folder: string, notice: Notice): Promise<InputFile[]> {
  const exports = await exportsIn(folder);
  if (exports.length > 1) throw new Error(`it holds ${exports.length} exports. Name one, such as ${exports[0]}.`);
  if (exports[0] && !existsSync(join(exports[0], MANIFEST)))
    throw new Error(`${exports[0]} has no ${MANIFEST}. Wait for the export to end, and download all of it.`);
  if (exports[0]) return filesOfManifest(exports[0]);
  const data = existsSync(join(folder, 'data')) ? join(folder, 'data') : folder;
  const parent = join(data, '..');
  const isShared =
    basename(resolve(data)) === 'data' &&
    (await readdir(parent)).some((name) => existsSync(join(parent, name, MANIFEST)));
  if (isShared)
    throw new Error(
      'it holds the files of incremental exports, in no order. Name the folders of those exports, oldest first.',
    );
  const names = (await readdir(data)).filter((name) => /\.(json|ion)\.gz$/.test(name)).sort();
  // Files with other names may each hold another table, as those of `export --all` do.
  if (!names.length || !names.every((name) => DATA_FILE.test(name)))
    throw new Error('it is a folder, and not that of an export to S3. Name the files in it.');
  notice(`${folder} has no ${MANIFEST}, so its .json.gz files are read with no check that all are there.`);
  return names.map((name) => ({ path: join(data, name) }));
}

/** The files that a path stands for: itself, or the data files of an export to S3. */
export async function filesOf(path: string, notice: Notice): Promise<InputFile[]> {
  if (path === '-') return [{ path }];
  if (/\.part$/i.test(path))
    throw new Error('a .part file is left by an export or a download that did not finish. Run that again.');
  return (await stat(path)).isDirectory() ? filesOfExport(path, notice) : [{ path }];
}

/** An import reads a file twice, so standard input and pipes are first copied to a private temporary folder. */
export class Copies {
  private folder: string | undefined;
  private count = 0;

  async open(path: string, options: ReadingOptions): Promise<TextFile> {
    const stats = path === '-' ? undefined : await stat(path);
    if (stats?.isFile()) return new TextFile(path, stats, options);
    if (stats?.isCharacterDevice()) throw new Error('it is not a file.');
    const copy = join((this.folder ??= await mkdtemp(join(tmpdir(), 'dynamapper-'))), String(this.count++));
    const source = stats ? createReadStream(path) : process.stdin;
    await pipeline(source, createWriteStream(copy, { mode: 0o600 }), { signal: options.abortSignal });
    return this.open(copy, options);
  }

  async remove(): Promise<void> {
    if (this.folder) await rm(this.folder, { recursive: true, force: true });
  }
}
