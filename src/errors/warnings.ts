const given = new Set<string>();

// Messages can quote names from outside the program, so the record of them is bounded.
const MAX_WARNINGS = 1000;

/** Tells of something that harms no data. Each message is given once. */
export function warnOnce(message: string): void {
  if (given.has(message) || given.size >= MAX_WARNINGS) return;
  given.add(message);
  process.emitWarning(`dynamapper: ${message}`);
}
