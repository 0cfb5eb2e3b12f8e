import { join } from 'node:path';
import { node, scratch, tsc } from '../support/compile';

const SOURCE = `
  import { attribute, changesFromPlain, fromItem, hashKey, table, toItem } from 'dynamapper';
  @table('rows')
  class Row {
    @hashKey() id!: string;
    @attribute() at?: Date;
    @attribute() name?: string;
    @attribute({ memberType: 'String' }) tags?: string[];
  }
  const write = (values: object) => toItem(Object.assign(new Row(), { id: 'a' }, values));
  const cases = [
    () => write({ at: new Date(2000) }).at,
    () => fromItem(Row, { id: { S: 'a' }, at: { N: '2' } }).at,
    () => write({ name: 5 }).name,
    () => write({ tags: ['x'] }).tags,
    () => changesFromPlain(Row, { name: 'x' }, { allow: ['name'] }),
  ];
  console.log(JSON.stringify(cases.map((run) => {
    try { return run(); } catch (error) { return (error as Error).name; }
  })));`;

it.each([
  [true, [{ N: '2' }, '1970-01-01T00:00:02.000Z', 'InvalidValueError', { L: [{ S: 'x' }] }, { name: 'x' }]],
  [false, ['InvalidValueError', 2, { N: '5' }, 'InvalidValueError', 'InvalidSchemaError']],
])('treats untyped properties as the docs say, with emitDecoratorMetadata %s', async (emitDecoratorMetadata, shown) => {
  const folder = scratch({ 'row.ts': SOURCE });
  const options = { emitDecoratorMetadata, noEmit: false, rootDir: folder, outDir: folder };
  expect(await tsc([join(folder, 'row.ts')], options)).toBe('');
  expect(JSON.parse((await node([join(folder, 'row.js')])).stdout)).toEqual(shown);
});
