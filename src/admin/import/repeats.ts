/** Spreads each bit over all the others. */
function scramble(bits: number, factor: number): number {
  const product = Math.imul(bits ^ (bits >>> 16), factor);
  return product ^ (product >>> 15);
}

/** A whole number below 2^53. A collision costs time and no data. */
function hashOf(text: string): number {
  let [low, high] = [1, 2];
  for (let at = 0; at < text.length; at++) {
    low = scramble(low ^ text.charCodeAt(at), 0x9e3779b1);
    high = scramble(high + low, 0x6a09e667);
    low ^= high >>> 3;
  }
  return (high >>> 11) * 2 ** 32 + (scramble(low, 0x6a09e667) >>> 0);
}

/**
 * Finds the ids that come twice, in eight bytes for each. A first pass keeps their hashes. Only if two are equal does it
 * take a second, which keeps the ids that have those hashes.
 */
export class Repeats<Place> {
  private hashes = new Float64Array(1024);
  private count = 0;
  private suspects = new Set<number>();
  /** The latest place of each id that may come twice. */
  readonly places = new Map<string, Place>();

  /** Gives the place where the id came before, if that is known in this pass. */
  add(id: string, place: () => Place): Place | undefined {
    const hash = hashOf(id);
    if (this.count === this.hashes.length) {
      const { hashes } = this;
      (this.hashes = new Float64Array(2 * hashes.length)).set(hashes);
    }
    this.hashes[this.count++] = hash;
    if (!this.suspects.has(hash)) return undefined;
    const before = this.places.get(id);
    this.places.set(id, place());
    return before;
  }

  /** Ends a pass, and tells whether another is needed. */
  wantsPass(): boolean {
    const known = this.suspects;
    const sorted = this.hashes.subarray(0, this.count).sort();
    this.suspects = new Set(sorted.filter((hash, at) => hash === sorted[at - 1]));
    [this.hashes, this.count] = [new Float64Array(1024), 0];
    return [...this.suspects].some((hash) => !known.has(hash));
  }
}
