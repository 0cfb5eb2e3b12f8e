import type { Model } from '../schema/model';
import { badSchema } from '../schema/resolve-shape';

/** Remembers what the first class said of each thing, and names both classes when a later one differs. */
export function agreement(): (model: Model, subject: string, claim: string) => void {
  const claims = new Map<string, [Model, string]>();
  return (model, subject, claim) => {
    const [first, earlier] = claims.get(subject) ?? [model, claim];
    if (earlier !== claim)
      badSchema(`${first.label} and ${model.label}`, `they disagree about ${subject}: ${earlier} against ${claim}.`);
    claims.set(subject, [first, claim]);
  };
}

/** A setting as a claim, whatever the order of its members. */
export const textOf = (value: unknown): string =>
  JSON.stringify(value, (_, each: unknown) => {
    if (each === Infinity) return 'Infinity';
    const isRecord = typeof each === 'object' && each && !Array.isArray(each);
    return isRecord ? Object.fromEntries(Object.entries(each).sort()) : each;
  });
