import { InvalidValueError } from './input-errors';
import { describe, quote } from './wording';

export function checkCount(name: string, value: number | undefined, least = 1): void {
  if (value !== undefined && !(Number.isSafeInteger(value) && value >= least)) {
    throw new InvalidValueError(
      value,
      `${name} must be a whole number of at least ${least}${typeof value === 'number' ? '' : `, not ${describe(value)}`}.`,
    );
  }
}

export function checkChoice(name: string, value: unknown, choices: readonly string[]): void {
  if (value !== undefined && !choices.includes(value as string)) {
    throw new InvalidValueError(value, `${name} must be one of ${choices.join(', ')}, not ${quote(value)}.`);
  }
}

export function checkArgument(fits: boolean, value: unknown, expectation: string): void {
  if (!fits) throw new InvalidValueError(value, `${expectation}, not ${describe(value)}.`);
}
