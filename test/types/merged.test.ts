import { join } from 'node:path';
import { tsc } from '../support/compile';

it('types lists of partitions, and the keys and cursor of a collection', async () =>
  expect(await tsc([join(__dirname, 'cases', 'merged-calls.ts')])).toBe(''));
