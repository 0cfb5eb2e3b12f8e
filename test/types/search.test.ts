import { join } from 'node:path';
import { tsc } from '../support/compile';

it('types a search and its hits', async () => expect(await tsc([join(__dirname, 'cases', 'search.ts')])).toBe(''));
