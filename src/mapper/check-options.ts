import { checkOptionNames, describe, InvalidValueError } from '../errors';
import { hasSubject, isGroup, isOperator } from '../expressions/forms';
import { OPTION_NAMES, OPTION_TYPES, type Call } from './option-names';

const EXPECTED = { boolean: 'true or false', object: 'an object' };

const isCondition = (value: unknown) => isOperator(value) || isGroup(value) || hasSubject(value);

function placeOfCondition(call: Call): string {
  if (call === 'deleteAll' || call === 'patchAll') return ' A filter goes in the options of the query or scan.';
  const name = ['condition', 'filter'].find((each) => each in OPTION_NAMES[call]);
  return name ? ` A condition goes in { ${name} }.` : '';
}

function checkIsOptions(call: Call, options: unknown): asserts options is Record<string, unknown> {
  if (typeof options === 'object' && options && !Array.isArray(options) && !isCondition(options)) return;
  const given = isCondition(options) ? 'a condition' : describe(options);
  const advice = placeOfCondition(call);
  throw new InvalidValueError(options, `${call} takes an object of options here, or nothing, not ${given}.${advice}`);
}

function checkValue(call: Call, name: string, value: unknown): void {
  // JSON and URLs have only null for the cursor of the first page.
  if (value === undefined || (value === null && name === 'cursor')) return;
  if (value === null || Number.isNaN(value))
    throw new InvalidValueError(value, `${call}: ${name} is ${value}. Give it a value, or leave it undefined.`);
  const type = OPTION_TYPES.get(name);
  if (type && typeof value !== type)
    throw new InvalidValueError(value, `${call}: ${name} must be ${EXPECTED[type]}, not ${describe(value)}.`);
}

/** Refuses all but the options that a call takes. One whose value is `undefined` is not given. */
export function checkOptions(call: Call, options: unknown): void {
  if (options === undefined) return;
  checkIsOptions(call, options);
  checkOptionNames(call, options, OPTION_NAMES[call]);
  for (const name in options) checkValue(call, name, options[name]);
}

/** The same for `mapper.requests`, which gives one request and reads nothing. */
export function checkDryRead(call: 'get' | 'query', options: unknown): void {
  checkOptions(call, options);
  if ((options as { populate?: unknown } | undefined)?.populate !== undefined)
    throw new InvalidValueError(
      options,
      `requests.${call} reads nothing, so it cannot populate. Leave that option out.`,
    );
}

/** A batch reports a fault when it is run, so a refusal becomes a source that fails before its first entry. */
export function checkedSource(call: Call, options: unknown, source: unknown): unknown {
  try {
    checkOptions(call, options);
    return source;
  } catch (error) {
    return { [Symbol.asyncIterator]: () => ({ next: () => Promise.reject(error) }) };
  }
}
