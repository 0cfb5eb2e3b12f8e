import type { Notice } from '../notices';

const MAX_KEYS = 1_000_000;
const FIRST_SLOTS = 2 ** 13;
const MOST_SLOTS = 2 ** 21;
const LINES_IN_FILE = 2 ** 36;

/** Spreads each bit over all the others. It maps no two numbers to one. */
function scramble(bits: number, factor: number): number {
  const product = Math.imul(bits ^ (bits >>> 16), factor);
  return product ^ (product >>> 15);
}

/** A whole number from 1 to 2^53. A collision costs a wrong notice and no data, so it need not resist an attack. */
function hashOf(text: string): number {
  let low = 1;
  let high = 2;
  for (let at = 0; at < text.length; at++) {
    low = scramble(low ^ text.charCodeAt(at), 0x9e3779b1);
    high = scramble(high + low, 0x6a09e667);
    low ^= high >>> 3;
  }
  return (high >>> 11) * 2 ** 32 + (scramble(low, 0x6a09e667) >>> 0) + 1;
}

/** Finds items that replace earlier ones. It keeps hashes in a small table, and from when that is half full in one of 32 MB. */
export class RepeatedKeys {
  private hashes = new Float64Array(FIRST_SLOTS);
  /** The file and the line of each key, in one number. */
  private places = new Float64Array(FIRST_SLOTS);
  private readonly files: string[] = [];
  private size = 0;
  private repeats = 0;

  constructor(private readonly notice: Notice) {}

  startFile(name: string): void {
    this.files.push(name);
  }

  add(id: string, line: number): void {
    const hash = hashOf(id);
    const slot = this.slotOf(hash);
    const place = (this.files.length - 1) * LINES_IN_FILE + line;
    if (this.hashes[slot]) {
      if (++this.repeats > 1) return;
      this.notice(
        `The item at ${this.describe(place)} has the key of that at ${this.describe(this.places[slot]!)}, and replaces it.`,
      );
    } else if (this.size < MAX_KEYS) {
      this.hashes[slot] = hash;
      this.places[slot] = place;
      if (++this.size === FIRST_SLOTS / 2) this.grow();
    } else {
      this.notice(
        'Only the first 1,000,000 keys are remembered, so a key that first appears after them may repeat unnoticed.',
      );
    }
  }

  finish(): void {
    if (this.repeats > 1) this.notice(`${this.repeats} items repeat an earlier key. The last with each key is kept.`);
  }

  private slotOf(hash: number): number {
    const { hashes } = this;
    let slot = hash % hashes.length;
    while (hashes[slot] && hashes[slot] !== hash) slot = (slot + 1) % hashes.length;
    return slot;
  }

  private grow(): void {
    const { hashes, places } = this;
    [this.hashes, this.places] = [new Float64Array(MOST_SLOTS), new Float64Array(MOST_SLOTS)];
    hashes.forEach((hash, from) => {
      if (!hash) return;
      const slot = this.slotOf(hash);
      [this.hashes[slot], this.places[slot]] = [hash, places[from]!];
    });
  }

  private describe(place: number): string {
    const file = this.files.length > 1 ? ` of ${this.files[Math.floor(place / LINES_IN_FILE)]}` : '';
    return `line ${place % LINES_IN_FILE}${file}`;
  }
}
