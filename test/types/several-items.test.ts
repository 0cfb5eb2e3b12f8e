import { join } from 'node:path';
import { tsc } from '../support/compile';

it.each([{}, { experimentalDecorators: false, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true }])(
  'types scopes, units of work, soft delete and write hooks on strict classes, with %j',
  async (flags) => expect(await tsc([join(__dirname, 'cases', 'several-items.ts')], flags)).toBe(''),
);
