import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, scratch, tsc } from '../support/compile';

const cases = (name) => join(__dirname, 'cases', name);

it('accepts right calls and refuses wrong ones', async () => expect(await tsc([cases('typed-calls.ts')])).toBe(''));

it('compiles a program for the archived typings after a change of imports', async () => {
  const source = readFileSync(cases('archived-program.ts'), 'utf8').replace(/'@aws\/[\w-]+'/g, "'dynamapper'");
  const folder = scratch({ 'common.ts': source, 'module.mts': source });
  expect(await tsc([cases('archived-program.ts'), join(folder, 'common.ts'), join(folder, 'module.mts')])).toBe('');
});

it('words its errors in terms of the class', async () => {
  const folder = scratch({
    'wrong.ts': `import { DataMapper, increment } from 'dynamapper';
      class Order { id!: string; total!: number; status!: 'new' | 'paid'; }
      declare const mapper: DataMapper;
      mapper.patch(Order, { id: 'a' }, { totl: 1 });
      mapper.patch(Order, { id: 'a' }, { status: 'lost' });
      mapper.patch(Order, { id: 'a' }, { id: increment(1) });`,
  });
  const output = await tsc([join(folder, 'wrong.ts')]);
  expect(output).toMatch(/'totl' does not exist in type .*ChangesOf<Order>/);
  expect(output).toMatch(/Type '"lost"' is not assignable to type '.*"new" \| "paid"/);
  expect(output).toMatch(/Type 'ChangeOperator<"increment", 1>' is not assignable/);
});

it('has declarations that check by themselves, and examples that compile', async () => {
  const examples = readdirSync(join(root, 'examples'), { recursive: true }).filter((name) =>
    /\.ts$/.test(String(name)),
  );
  const output = await tsc(
    examples.map((name) => join(root, 'examples', String(name))),
    { skipLibCheck: false },
  );
  expect(output.split('\n').filter((line) => /^(dist|examples)\//.test(line) || /^error/.test(line))).toEqual([]);
});
