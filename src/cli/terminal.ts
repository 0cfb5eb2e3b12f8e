import { Writable } from 'node:stream';

const BAR_WIDTH = 24;
const REDRAW_MILLIS = 100;

let drawnAt = 0;

const writeOut = process.stdout.write.bind(process.stdout);

export const isClosedPipe = (error: unknown): boolean =>
  /^(EPIPE|ERR_STREAM_DESTROYED)$/.test((error as NodeJS.ErrnoException | undefined)?.code ?? '');

/** The work goes on when nobody reads its messages any more, as after `| head -1`. */
export function outliveReaders(): void {
  for (const stream of [process.stdout, process.stderr])
    stream.on('error', (error) => isClosedPipe(error) || (process.exitCode = 1));
}

/** From now on, what other code prints goes to standard error, so that it cannot spoil the command's output. */
export function reserveOutput(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** Standard output, for data. */
export const output = (): Writable => new Writable({ write: (chunk: Buffer, _, done) => void writeOut(chunk, done) });

/** Ends the process once all is printed. A user's module may have left a timer or a socket open. */
export async function exitWhenFlushed(): Promise<void> {
  for (const write of [writeOut, process.stderr.write.bind(process.stderr)])
    await new Promise((done) => write('', done));
  process.exit();
}

/** Text from files and tables must not be able to steer the terminal. */
const harmless = (text: string) => text.replace(/(?!\n)\p{Cc}/gu, '?');

export function clearProgress(): void {
  if (drawnAt) process.stderr.write('\r\x1b[K');
  drawnAt = 0;
}

/** Draws only on a terminal. Without a fraction, the bar shows only that work goes on. */
export function showProgress(label: string, fraction?: number): void {
  if (!process.stderr.isTTY || Date.now() - drawnAt < REDRAW_MILLIS) return;
  drawnAt = Date.now();
  const filled = Math.round(Math.min(1, fraction ?? 0) * BAR_WIDTH);
  const bar =
    fraction === undefined ? '<=>'.padStart(3 + (Math.floor(drawnAt / 200) % (BAR_WIDTH - 2))) : '='.repeat(filled);
  process.stderr.write(`\r[${bar.padEnd(BAR_WIDTH)}] ${label}\x1b[K`);
}

export function say(text: string): void {
  clearProgress();
  writeOut(`${harmless(text)}\n`);
}

export function warn(text: string): void {
  clearProgress();
  process.stderr.write(`${harmless(text)}\n`);
}
