import { join } from 'node:path';
import { tsc } from '../support/compile';

it.each([{}, { experimentalDecorators: false, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true }])(
  'narrows stream changes by class and event, and types their keys, with %j',
  async (flags) => expect(await tsc([join(__dirname, 'cases', 'streams.ts')], flags)).toBe(''),
);
