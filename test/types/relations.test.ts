import { join } from 'node:path';
import { tsc } from '../support/compile';

it.each([{}, { experimentalDecorators: false, exactOptionalPropertyTypes: true, noUncheckedIndexedAccess: true }])(
  'types what populate takes and gives, with %j',
  async (flags) => expect(await tsc([join(__dirname, 'cases', 'relations.ts')], flags)).toBe(''),
);
