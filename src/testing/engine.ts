import { createRequire } from 'node:module';
import { join } from 'node:path';

export interface Engine {
  port: number;
  stop(): Promise<void>;
}

/** Finds an optional peer beside this package, or else in the project that is being run. */
export function findPackage(name: string): string | undefined {
  for (const from of [__filename, join(process.cwd(), 'index.js')]) {
    try {
      return createRequire(from).resolve(name);
    } catch {
      // It may be in the next place.
    }
  }
  return undefined;
}
