import { foreignSpellings } from './spelling';

// An object that was read carries a mark where conversion alone would not store it as it was. See lifecycle/seen.ts.

const MARKS = Symbol.for('dynamapper.marks');
// Both builds of the package share the marks.
const shared = globalThis as { [MARKS]?: WeakMap<object, unknown> };

/** A mark that has been put off is a function, which makes it. */
export function markOf(value: unknown): unknown {
  const memory = shared[MARKS]?.get(value as object);
  if (typeof memory !== 'function') return memory;
  shared[MARKS]?.delete(value as object);
  (memory as () => unknown)();
  return shared[MARKS]?.get(value as object);
}

export function mark(value: object, memory: unknown): void {
  (shared[MARKS] ??= new WeakMap()).set(value, memory);
}

/** Tells the caller of a converter that the value needs more than converting. */
export function noteIfMarked(value: unknown): void {
  if (markOf(value)) foreignSpellings.count++;
}
