import { join } from 'node:path';
import { encode } from 'iconv-lite';
import { defineModel, toPlain } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { scratch } from '../support/compile';
import { failure, harness } from '../support/engine';

const Row = defineModel(class Row {}, {
  table: 'rows',
  attributes: {
    id: { type: 'String', keyType: 'HASH' },
    name: { type: 'String' },
    city: { type: 'String' },
    amount: { type: 'Number' },
    qty: { type: 'Number' },
    exact: { type: 'Decimal' },
    big: { type: 'BigInt' },
    at: { type: 'Date', format: 'iso' },
    until: { type: 'Date', format: 'iso' },
    tags: { type: 'Set', memberType: 'String' },
    sizes: { type: 'List', memberType: { type: 'Document', members: { S: { type: 'String' } } } },
    box: { type: 'Document', members: { zip: { type: 'String' }, price: { type: 'Decimal' }, any: {} } },
    note: { nullable: true },
    scores: { type: 'Set', memberType: 'Number' },
    counts: { type: 'List', memberType: 'Number' },
    bytes: { type: 'Binary' },
  },
});
const { mapper } = harness(Row);

async function imported(content, options = {}) {
  await mapper.scan(Row).deleteAll();
  const notices = [];
  const file = join(scratch({ data: content }), 'data');
  await importTable(mapper, Row, file, { ...options, onNotice: (text) => notices.push(text) });
  const rows = (await mapper.scan(Row).toArray()).map((each) => toPlain(each)).sort((a, b) => (a.id < b.id ? -1 : 1));
  return { rows, notices };
}
const quoted = (text) => `"${text.replaceAll('"', '""')}"`;
const column = (name, ...cells) => `id,${name}\n${cells.map((cell, n) => `a${n},${quoted(cell)}\n`).join('')}`;
const iso = (...dates) => dates.map((date) => new Date(date).toISOString());

it.each([
  ['note', ['{"color":{"S":"red"},"n":{"N":"2"}}'], {}, [{ color: 'red', n: 2 }]],
  ['note', ['[ { "S" : "a" }, { "M" : { "b" : { "BOOL" : true } } } ]'], {}, [['a', { b: true }]]],
  ['note', ['Ann', '$5', 'yes'], {}, ['Ann', '$5', 'yes']],
  ['box', ['{"zip":{"S":"01"},"price":{"N":"1.234"}}'], {}, [{ zip: '01', price: '1.234' }]],
  ['tags', ['{"a","b"}', '{"SS":["c"]}', '[{"S":"d"}]'], {}, [['a', 'b'], ['c'], ['d']]],
  ['tags', ['red wine', '["a","a"]'], {}, [['red wine'], ['a']]],
  ['sizes', ['[{"S":"x"}]'], {}, [[{ S: 'x' }]]],
  ['amount', ['1,200', '3,400', '12,50'], {}, [1.2, 3.4, 12.5]],
  ['amount', ['1.200', '3.400,5'], {}, [1200, 3400.5]],
  ['amount', ['1.200'], {}, [1.2]],
  ['amount', ['12,34,567.5', '1.234E-05', '.5'], {}, [1234567.5, 0.00001234, 0.5]],
  ['amount', ['12.-', "1'200.–", '7-', '(3)'], {}, [12, 1200, -7, -3]],
  ['amount', ['5,- €', '1\u202f200,5'], {}, [5, 1200.5]],
  ['amount', ['19.989999999999998'], {}, [19.99]],
  ['big', ['1.234', '5,0'], {}, ['1234', '5']],
  ['exact', ['1.23457e+18', '1E18'], {}, ['1234570000000000000', `1${'0'.repeat(18)}`]],
  ['at', ['03.04.2026', '12.25.2026'], {}, iso('2026-03-04', '2026-12-25')],
  ['at', ['03.04.2026', '4. 3. 2026'], {}, iso('2026-04-03', '2026-03-04')],
  ['at', ['6/19/26', '1/2/29', '1/2/30'], {}, iso('2026-06-19', '2029-01-02', '1930-01-02')],
  ['at', ['09-Jun-26', 'Sept 1st, 2026', '2026/3/4'], {}, iso('2026-06-09', '2026-09-01', '2026-03-04')],
  ['at', ['Wed Mar 04 2026 10:30:00 GMT+0100 (Central European Standard Time)'], {}, iso('2026-03-04T09:30Z')],
  [
    'at',
    ['Wed, 04 Mar 2026 10:30:00 GMT', '2026-03-04 10:30:00-08'],
    {},
    iso('2026-03-04T10:30Z', '2026-03-04T18:30Z'),
  ],
  [
    'at',
    ['4 March 2026 at 12:05 a.m.', '2026-03-04T10:30:00.123456Z'],
    {},
    iso('2026-03-04T00:05Z', '2026-03-04T10:30:00.123Z'),
  ],
  [
    'at',
    ['202603041030', '20260304103059', '20260304'],
    {},
    iso('2026-03-04T10:30Z', '2026-03-04T10:30:59Z', '2026-03-04'),
  ],
  ['at', ['202603041030', '1767225600000'], {}, iso(202603041030, 1767225600000)],
  ['at', ['0', '86400000', '2678400000', '63072000000'], {}, iso(0, 864e5, 26784e5, 63072e6)],
  ['at', ['1767225600.25', '-315619200'], {}, iso(1767225600250, '1960-01-01')],
  ['at', ['1900000000'], { epoch: 'millis' }, iso(19e8)],
  ['at', ['1772620200000'], { epoch: 'seconds' }, iso(1772620200000)],
  ['at', ['253402300799', '20260304', '46085'], { epoch: 'seconds' }, iso('9999-12-31T23:59:59Z', 20260304e3, 46085e3)],
  ['name', ['5" pipe', '"Hi"\nshe said', ' a ', 'N/A'], {}, ['5" pipe', '"Hi"\nshe said', ' a ', 'N/A']],
])('reads the %s of %j', async (name, cells, options, values) => {
  const { rows } = await imported(column(name, ...cells), options);
  expect(rows.map((row) => row[name])).toEqual(values);
});

it('tells of a spelling that it has taken as the usual one', async () => {
  const { notices } = await imported('id,amount,at\na,1.200,03.04.2026\n');
  expect(notices.join('\n')).toMatch(/read as UTC[^]*line 2, is read with a decimal point[^]*with the day first/);
  expect((await imported('id,amount,at\na,1.5,2026-03-04T00:00:00Z\n')).notices).toEqual([]);
});

it('infers the unit of each column by itself', async () => {
  const { rows } = await imported('id,at,until\na,1767225600000,1767225600\n');
  expect([rows[0].at, rows[0].until]).toEqual(iso('2026-01-01', '2026-01-01'));
});

it.each(
  [
    ['an open quote', 'id,name,city\na1,"Ann,Boston\na2,Bob,Denver\na3,"Cy",Austin\n', 2, /quote is not closed/],
    ['a ragged row', 'id,amount,qty\na0,1,2\na1,1,234.50,\na2,3,4\n', 3, /4 cells, and line 2 has 3/],
    ['a ragged first row', 'id,amount,qty\na1,1,234.50,\na2,3,4\n', 3, /3 cells, and line 2 has 4/],
    ['a ragged row among padded ones', 'id,amount,qty\na0,1,2,\na1,1,234.50,,\n', 3, /5 cells/],
    ['a second header with another column', 'id,name\na,Ann\nid,city\nb,Rome\n', 3, /other columns/],
    ['a second header in another order', 'id,name\na,Ann\nName,ID\nBob,b\n', 3, /other columns/],
    ['grouped decimals', column('amount', '3.141 592'), 2, /not a number/],
    ['two decimal marks', column('amount', '1.5', '12,50'), 3, /not a number with a decimal point, as line 2 has/],
    ['two orders of dates', column('at', '13/01/2026', '01/14/2026'), 3, /with the day first, as line 2 has/],
    ['a fraction for a BigInt', column('big', '1.5'), 2, /cannot hold a fraction/],
    ['zeros for a date', column('at', '00000000'), 2, /not a date/],
    ['a year that may come first', column('at', '26-03-04'), 2, /--date-order/],
    ['seconds among milliseconds', column('at', '1700000000000', '946684800'), 3, /as milliseconds from 1970/],
    ['a subtotal', 'id,name,qty\na,x,10\nEast Total,,7\nc,z,4', 3, /totals/],
    ["a spreadsheet's error", 'id,name\na,#REF!', 2, /--null '#REF!'/],
    ['a comment above JSON', '// people\n{"id":"a"}', 1, /JSON has no comments/],
    ['cents', column('amount', '50¢'), 2, /not a number/],
    ['sums above a mean', 'id,name,qty\na1,x,10\na2,y,25\nSumme,,35\nMittel,,17.5', 4, /totals/],
    ['sums with a count in their label', 'id,qty\na1,10\na2,25\n合計(2件),35', 4, /totals/],
    ['a day number', column('at', '46085'), 2, /spreadsheet's day number/],
    ['a zone by name', column('at', '2026-03-04 10:30 EST'), 2, /not a date/],
    ['a currency sign among digits', column('amount', '12€50'), 2, /not a number/],
    ['a date in digits at hour 25', column('at', '202603041030', '202603042500'), 3, /does not exist/],
    ['a number that would round to zero', '{"id":"a","amount":1e-400}', 1, /amount/],
    ['a list that starts with null', '{"data":[{"id":"a"}]}\n{"data":[null,{"id":"b"}]}', 2, /a JSON object/],
    ['rows as arrays', '{"columns":["id"],"data":[["a"]]}', 1, /a JSON object/],
    ['lines of arrays', '["id","name"]\n["a","Ann"]', 1, /a JSON object/],
    ['an array of arrays', '[[\n"id",\n"name"\n]]', 1, /a JSON object/],
    ['an array that is not closed', '[{"id":"a"},\n{"id":"b"}\n', 2, /cut short/],
    ['NaN', '{"id":"a"}\n{"id":"é","amount":NaN}', 2, /column 20: JSON has no such word/],
    ['a comment', '{"id":"a"}\n{"id":"b"} // new', 2, /column 12: JSON has no comments/],
    ['a trailing comma', '{"id":"a"}\r\n\r\n{"id":"b",}', 3, /column 11: a comma comes last/],
    ["psql's count", ' {"id":"a"}\n(1 row)\n', 2, /column 1: it is a count of rows/],
    ['an epoch of eight digits', column('at', '86400000'), 2, /--epoch/],
    ['numbers apart in a list', column('counts', '101 102 103'), 2, /write a List as JSON/],
    ['lines in a set', column('tags', 'a\nb'), 2, /write a Set as JSON/],
    ['lines in a number', column('amount', '1\n234'), 2, /not a number/],
    ['a dash for bytes', column('bytes', '-'), 2, /base64/],
    ['hexadecimal bytes', column('bytes', '0xDEADBE'), 2, /hexadecimal/],
    ['mixed epochs', column('at', '1767225600', '1767225600000'), 3, /as seconds from 1970, as line 2 has/],
    ['microseconds', column('at', '1767225600000000'), 2, /not a date/],
    ['a fraction for a String', '{"id":1.10}', 1, /Put quotes around it/],
    ['an unnamed column of text', ',id\nx,a\n', 2, /cell 1 has no heading/],
    ['a bad row far below blank ones', `id,amount\n${'\r\n,\r\n'.repeat(100_000)}a,x\n`, 200_002, /not a number/],
    ['bad bytes far down', Buffer.from(`id\r\n${'\r\n'.repeat(50_000)}\xe9\r\n`, 'latin1'), 50_002, /--encoding/],
  ].map(([name, content, line, message]) => [name, () => content, line, message]),
)('refuses %s', async (_, content, line, message) => {
  expect(await failure(imported(content()))).toMatchObject({ line, message: expect.stringMatching(message) });
  expect(await mapper.count(Row)).toBe(0);
});

const sales = 'id,name,amount\nk1,Ann,"1,5"\nk2,Bob,2\n';
const sold = [
  { id: 'k1', name: 'Ann', amount: 1.5 },
  { id: 'k2', name: 'Bob', amount: 2 },
];
const polish = 'id,name\na,Łódź\n';

it.each([
  [encode(polish, 'windows-1250'), 2, '--encoding', { encoding: 'windows-1250' }, [{ id: 'a', name: 'Łódź' }]],
  [encode('id\nÅse\n', 'cp850'), 2, '--encoding', { encoding: 'cp850' }, [{ id: 'Åse' }]],
  [encode(polish, 'utf-16be'), undefined, '--encoding utf-16', { encoding: 'utf-16be' }, [{ id: 'a', name: 'Łódź' }]],
  ...[
    'Razem,,"3,5"',
    '合計,,"3,50"',
    'Total,,9',
    ',Summe,"3,5"',
    'Confidential,,',
    '\nPrinted by,Sales,',
    '(2 rows)',
  ].map((footer) => [`${sales}${footer}\n`, footer.startsWith('\n') ? 5 : 4, '--footer', { footer: 1 }, sold]),
  [`${sales}Summe,,"3,5"\n\nSource: the shop,,\n`, 4, '--footer', { footer: 2 }, sold],
  [
    'id,qty\nAnn,1\nBob,2\nCy,3',
    4,
    '--accept totals',
    { accept: ['totals'] },
    expect.arrayContaining([{ id: 'Cy', qty: 3 }]),
  ],
  ['id,name,qty\na,NULL,NULL\n', 2, "--null 'NULL'", { null: 'NULL' }, [{ id: 'a' }]],
  ['id,name\na,\\N\n', 2, "--null '\\N'", { null: '\\N' }, [{ id: 'a' }]],
  ['id,name\na,NULL\n', 2, '--accept null', { accept: ['null'] }, [{ id: 'a', name: 'NULL' }]],
  ['id\n4.11111E+15\n', 2, '--accept rounded', { accept: ['rounded'] }, [{ id: '4.11111E+15' }]],
  [
    'id,qty\na,$5\nb,€5\n',
    3,
    '--accept currencies',
    { accept: ['currencies'] },
    ['a', 'b'].map((id) => ({ id, qty: 5 })),
  ],
  ['id,name\na,A\n a ,B\na,C\n', 3, '--accept repeats', { accept: ['repeats'] }, [{ id: 'a', name: 'C' }]],
  ['id,name\n"a","say \\"hi\\""\n', 2, '--escape backslash', { escape: 'backslash' }, [{ id: 'a', name: 'say "hi"' }]],
  ['id,at\na,3/4/26\n', 2, '--date-order', { dateOrder: 'mdy' }, [{ id: 'a', at: iso('2026-03-04')[0] }]],
])('stops at %j, and names the flag that reads it', async (content, line, flag, options, rows) => {
  expect(await failure(imported(content))).toMatchObject({ line, message: expect.stringContaining(flag) });
  expect(await mapper.count(Row)).toBe(0);
  expect((await imported(content, options)).rows).toEqual(rows);
});

it.each([
  'id,qty\na,1\nb,2\nc,3\n',
  'id,qty\nk1,1\nk2,2\nk3,3\n',
  'id,name,qty\nann,Ann,1\nbob,Bob,2\ncy,Cy,3\n',
  'id,name\nann,Ann\n\nbob,Bob\n\ncy,Cy\n',
  'id,name\nann,\nbob,\ncy,\n',
  'id,name\nann,A\nbob,B\ncy,\n',
  'id,name\na,A\n--,-\nc,C\n',
  'id\nfoo\nID\ni-d\n',
  'id,name,city\n1,Ann,Rome\nid,town,surname\n2,city,id\n',
])('takes every row of %j for an item', async (content) => {
  expect((await imported(content)).rows).toHaveLength(3);
});

it('tells of a footer, and refuses one that is all of the file', async () => {
  expect((await imported('id\na\nb\n', { footer: 1 })).notices).toEqual(['The footer, from line 3 on, is left out.']);
  await expect(imported('id\na\nb\n', { footer: 2 })).rejects.toThrow(/leaves out every row/);
});

it('refuses an escape that it would not decode', async () => {
  const options = { escape: 'backslash' };
  expect((await imported('id\n"C:\\\\new"\n', options)).rows).toEqual([{ id: 'C:\\new' }]);
  await expect(imported('id\n"a\\nb"\n', options)).rejects.toThrow(/line 2: a backslash/);
});

it('finds a key that repeats far down a long file', async () => {
  const ids = [...Array(10_000).keys(), 5];
  await expect(imported(`id\n${ids.map((id) => `k${id}\n`).join('')}`)).rejects.toThrow(/line 10002: .* key of line 7/);
});

it.each([
  ['0,Bob\nid,name\n1,Ann\n', {}],
  ['id,name\n1,Ann\nid,name\n', {}],
  ['\ufeff"id","name"\n1,Ann\n\ufeff"id","name"\n', {}],
  ['id,name\n1,Ann\n_id,Name\n', {}],
  ['id,name\n1,Ann,\nid,name\n\x1a', {}],
  ['id,name,x,y\n1,Ann,a,b\nID,Name,X,Y\n', { ignoreUnknown: true }],
  ['id,name\n:---,-\n1,Ann\n', {}],
  ['id  ,name\n1   ,Ann  \n', {}],
  ['id,name\n 1 , "Ann" \n', {}],
  ['id,name\n\ufeff1,Ann\n', {}],
  ['id,name\n1,Ann\x1a', {}],
  [',id,name\n0,1,Ann\n', {}],
  ['Unnamed: 0,id,name\n0,1,Ann\n', {}],
  ['sep=;\nid;name\n1;Ann\nsep=;\nid;name\n', {}],
  ['"Unit\nPrice",id,name\n5,1,Ann\n', { ignoreUnknown: true }],
  ['id,"Na\r\nme"\r\n1,Ann\r\n', {}],
  ['id|name\r1|Ann\r', {}],
  ['{"id":1,"name":"Ann"},\r', {}],
  ['\ufeff\n\ufeff{"id":"1","name":"Ann"}\n\x1a', {}],
  ['{"friends":[{"id":"2"}],"id":"1","name":"Ann"}', { ignoreUnknown: true }],
])('finds the one item of %j', async (content, options) => {
  expect((await imported(content, options)).rows).toEqual([{ id: '1', name: 'Ann' }]);
});

it('tells of a title and of columns that it leaves out', async () => {
  expect((await imported('People\nid,age\na,3\n', { ignoreUnknown: true })).notices).toEqual([
    expect.stringMatching(/header is on line 2/),
    'These columns are left out: "age".',
  ]);
});

it.each(['\tid\n0\ta\n', 'id\t\na\t\n', 'id;;\na;;\n'])(
  'finds the delimiter of the one column in %j',
  async (content) => {
    expect((await imported(content)).rows).toEqual([{ id: 'a' }]);
  },
);

it('takes a space in quotes for a value', async () => {
  expect((await imported('id,name\n" ",\n ,\n')).rows).toEqual([{ id: ' ' }]);
});

it("unwraps mongoexport's tags", async () => {
  const long = { $numberLong: '9007199254740993' };
  const { rows } = await imported(
    JSON.stringify({
      _id: { $oid: '65f1c0ffee0123456789abcd' },
      at: { $date: '2026-03-04T10:30:00Z' },
      until: { $date: { $numberLong: '-1000' } },
      big: long,
      exact: { $numberDecimal: '1.234' },
      note: { list: [{ $numberInt: '3' }] },
    }),
  );
  const [at, until] = iso('2026-03-04T10:30Z', -1000);
  expect(rows).toEqual([
    { id: '65f1c0ffee0123456789abcd', at, until, big: long.$numberLong, exact: '1.234', note: { list: [3] } },
  ]);
});

describe('the conventions of a CSV export', () => {
  it('drops the apostrophe that guards a formula', async () => {
    const { rows } = await imported(column('name', "'=1", "''+1", "'", "''", "'a", `'="7"`, "'\tx", ' a '));
    expect(rows.map(({ name }) => name)).toEqual(['=1', "'+1", '', "'", "'a", '="7"', '\tx', ' a ']);
  });

  it('reads a (json) column as JSON, and otherwise as text', async () => {
    const cells = ['12', '"12"', 'true', 'null', '{"color":{"S":"red"}}', '[no', "'-1", '', '{"$oid":"a"}'];
    const { rows } = await imported(`\ufeff${column('note (json)', ...cells).replaceAll('\n', '\r\n')}`);
    const values = [12, '12', true, null, { color: { S: 'red' } }, '[no', -1, undefined, { $oid: 'a' }];
    expect(rows.map(({ note }) => note)).toEqual(values);
  });

  it.each([
    ['id;amount (json)\na;1.234\n', { decimal: 'comma' }, { amount: 1234 }],
    ['id;note (json)\na;1.234\n', { decimal: 'comma' }, { note: 1234 }],
    ['id,note (json)\na,FALSE\n', {}, { note: 'FALSE' }],
  ])('reads what a spreadsheet made of %j', async (content, options, values) => {
    expect((await imported(content, options)).rows).toEqual([{ id: 'a', ...values }]);
  });

  it('keeps long numbers, and the types inside JSON', async () => {
    const [long, box] = ['12345678901234567890.123', { price: '1.234', any: '12' }];
    const { rows } = await imported(`id;amount;exact (json);box (json)\na;1,5;${long};${quoted(JSON.stringify(box))}`);
    expect(rows).toEqual([{ id: 'a', amount: 1.5, exact: long, box }]);
  });
});

it('names a table that is missing', async () => {
  const Lost = defineModel(class Lost {}, { table: 'lost', attributes: { id: { type: 'String', keyType: 'HASH' } } });
  const file = join(scratch({ data: 'id\na\n' }), 'data');
  await expect(importTable(mapper, Lost, file)).rejects.toThrow(/There is no table .*lost/);
});
