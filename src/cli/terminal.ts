const BAR_WIDTH = 24;
const REDRAW_MILLIS = 100;

let drawnAt = 0;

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

export function say(text: string, stream: NodeJS.WriteStream = process.stdout): void {
  clearProgress();
  stream.write(`${harmless(text)}\n`);
}

export const warn = (text: string): void => say(text, process.stderr);
export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en')} ${noun}${count === 1 ? '' : 's'}`;
