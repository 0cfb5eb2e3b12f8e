// The SDK measures a host's error by the date of a reply, so its figure is off by as long as that reply was on its way.
const NOISE_MILLIS = 30_000;

/** DynamoDB's time, as far as its replies have shown it. */
export class Clock {
  /** What to add to the host's time. */
  offset = 0;
  private checkedAt = -Infinity;

  corrected(hostTime = Date.now()): number {
    return hostTime + this.offset;
  }

  /** Whether a reply has lately confirmed the offset. */
  get isChecked(): boolean {
    return Math.abs(Date.now() - this.checkedAt) <= NOISE_MILLIS;
  }

  /** Takes the `systemClockOffset` of a client that has just had a reply. */
  learn(offset = this.offset): void {
    this.checkedAt = Date.now();
    if (Math.abs(offset) <= NOISE_MILLIS) this.offset = 0;
    else if (Math.abs(offset - this.offset) > NOISE_MILLIS) this.offset = offset;
  }
}
