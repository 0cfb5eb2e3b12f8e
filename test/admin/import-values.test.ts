import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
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
  ['note', ['{"color":{"S":"red"},"n":{"N":"2"}}'], {}, [{ color: 'red', n: 2 }], /console's type tags, as on line 2/],
  ['note', ['[ { "S" : "a" }, { "M" : { "b" : { "BOOL" : true } } } ]'], {}, [['a', { b: true }]], /type tags/],
  ['box', ['{"zip":{"S":"01"},"price":{"N":"1.234"}}'], {}, [{ zip: '01', price: '1.234' }], /type tags/],
  ['tags', ['{"a","b"}', '{"SS":["c"]}', '[{"S":"d"}]'], {}, [['a', 'b'], ['c'], ['d']], /type tags/],
  ['amount', ['1,200', '3,400', '12,50'], {}, [1.2, 3.4, 12.5], /decimal comma, as line 4 shows.*--decimal point/],
  ['amount', ['1,200', '12,50'], { decimal: 'point' }, [1200, 12.5], /line 3 can only have a decimal comma/],
  ['amount', ['1.200'], {}, [1.2], /decimal point, since no line.*--decimal comma/],
  ['amount', ['$5', '€6'], {}, [5, 6], /Currency signs, as on line 2/],
  ['exact', ['1.23457E+18'], {}, ['1234570000000000000'], /Line 2 .* may have rounded/],
  ['name', ['1.23457E+18'], {}, ['1.23457E+18'], /Line 2 .* may have rounded/],
  ['at', ['03.04.2026', '12.25.2026'], {}, iso('2026-03-04', '2026-12-25'), /month first, as line 3 shows.*order dmy/],
  ['at', ['03.04.2026'], {}, iso('2026-04-03'), /day first, as is usual with dots.*--date-order mdy/],
  ['at', ['25/04/2026', '04/26/2026'], {}, iso('2026-04-25', '2026-04-26'), /Line 2 .* day first, and line 3/],
  ['at', ['3/25/26', '1/2/70'], { dateOrder: 'mdy' }, iso('2026-03-25', '1970-01-02'), /1969 to 2068/],
  ['at', ['202603041030', '20260304103059'], {}, iso('2026-03-04T10:30Z', '2026-03-04T10:30:59Z'), /hour and minute/],
  ['at', ['202603041030', '1767225600000'], {}, iso(202603041030, 1767225600000), /milliseconds .* line 3/],
  ['at', ['0', '86400000', '2678400000', '63072000000'], {}, iso(0, 864e5, 26784e5, 63072e6), /milliseconds .* line 5/],
  ['at', ['1767225600.25', '-315619200'], {}, iso(1767225600250, '1960-01-01'), /as seconds.*--epoch millis/],
  ['at', ['1900000000'], { epoch: 'millis' }, iso(19e8), /line 2 looks like seconds.*because of --epoch millis/],
  ['at', ['1772620200000'], { epoch: 'seconds' }, iso(1772620200000), /as milliseconds .* despite --epoch seconds/],
  ['at', ['253402300799'], { epoch: 'seconds' }, iso('9999-12-31T23:59:59Z'), /looks like milliseconds/],
  ['at', ['20260304'], { epoch: 'seconds' }, iso(20260304e3), /looks like a year, month and day/],
  ['at', ['46085'], { epoch: 'seconds' }, iso(46085e3), /looks like a spreadsheet's day number/],
  ['exact', ['1.23457e+18', '1E18'], {}, ['1234570000000000000', `1${'0'.repeat(18)}`], /Line 2 .* may have rounded/],
  ['tags', ['red wine'], {}, [['red wine']], /line 2, is read as a Set of one member/],
  ['name', ['Ann', '\\N'], {}, ['Ann', '\\N'], /such as NULL, as on line 3/],
  ['bytes', ['NULL'], {}, ['NULL'], /such as NULL/],
  ['bytes', ['0xDEADBEEF00'], {}, ['0xDEADBEEF00'], /like hexadecimal/],
  ['bytes', ['0xDEADBE'], {}, ['0xDEADBE'], /like hexadecimal/],
  ['at', ['2026-03-04T10:30:00.123456Z'], {}, iso('2026-03-04T10:30:00.123Z'), /Parts of a millisecond/],
  ['tags', ['["a","a"]'], {}, [['a']], /Members that a set repeats, as on line 2/],
  ['scores', ['[1,"1.0"]'], {}, [[1]], /Members that a set repeats/],
  ['box', ['{"zip":"1","zip":"2"}'], {}, [{ zip: '2' }], /repeats a name, as on line 2/],
  ['name', ['é'], { encoding: 'latin1' }, ['Ã©'], /looks like UTF-8, and is read as latin1/],
  ['note', ['Ann', '$5', 'yes'], {}, ['Ann', '$5', 'yes'], /no type, as on line 3, are read as text/],
  ['amount', ['19.989999999999998'], {}, [19.99], /17 digits, as on line 2/],
  ['name', ['null'], {}, ['null'], /such as NULL/],
])('reads the %s of %j, and says how', async (name, cells, options, values, notice) => {
  const { rows, notices } = await imported(column(name, ...cells), options);
  expect(rows.map((row) => row[name])).toEqual(values);
  expect(notices).toContainEqual(expect.stringMatching(notice));
});

it.each([
  ['a clean file', 'id,amount,at\na,1.5,2026-03-04T00:00:00Z\n', {}, { amount: 1.5, at: iso('2026-03-04')[0] }],
  ['a long integer that a double prints', '{"id":"a","big":76561198012345680}', {}, { big: '76561198012345680' }],
  ['an exponent', 'id\tamount\na\t1.234E-05\n', {}, { amount: 0.00001234 }],
  ['a unit that is given', 'id,at\na,2678400000\n', { epoch: 'millis' }, { at: iso('1970-02-01')[0] }],
  ['stray quotes', 'id,name,city\na,5" pipe,"Big" Apple\n', {}, { name: '5" pipe', city: '"Big" Apple' }],
  ['doubled quotes over two lines', 'id,name\na,"""Hi""\nshe said"\n', {}, { name: '"Hi"\nshe said' }],
  ['a member that is named like a tag', `id,sizes\na,${quoted('[{"S":"x"}]')}\n`, {}, { sizes: [{ S: 'x' }] }],
])('has nothing to say of %s', async (_, content, options, values) => {
  expect(await imported(content, options)).toEqual({ rows: [{ id: 'a', ...values }], notices: [] });
});

it('infers the unit of each column by itself', async () => {
  const { rows } = await imported('id,at,until\na,1767225600000,1767225600\n');
  expect([rows[0].at, rows[0].until]).toEqual(iso('2026-01-01', '2026-01-01'));
});

it.each(
  [
    ['an open quote', 'id,name,city\na1,"Ann,Boston\na2,Bob,Denver\na3,"Cy",Austin\n', 2, /quote is not closed/],
    ['a ragged row', 'id,amount,qty\na0,1,2\na1,1,234.50,\na2,3,4\n', 3, /4 cells, and the header has 3/],
    ['a ragged first row', 'id,amount,qty\na1,1,234.50,\na2,3,4\n', 2, /4 cells, and the header has 3/],
    ['a ragged row among padded ones', 'id,amount,qty\na0,1,2,\na1,1,234.50,,\n', 3, /5 cells/],
    ['a second header with another column', 'id,name\na,Ann\nid,city\nb,Rome\n', 3, /other columns/],
    ['grouped decimals', column('amount', '3.141 592'), 2, /not a number/],
    ['a fraction for a BigInt', column('big', '1.5'), 2, /cannot hold a fraction/],
    ['zeros for a date', column('at', '00000000'), 2, /leave the cell empty/],
    ['a second header in another order', 'id,name\na,Ann\nName,ID\nBob,b\n', 3, /other columns/],
    ['a currency sign among digits', column('amount', '12€50'), 2, /not a number/],
    ['a date in digits at hour 24', column('at', '202603041030', '202603042400'), 3, /does not exist/],
    ['a number that would round to zero', '{"id":"a","amount":1e-400}', 1, /amount/],
    ['a list that starts with null', '{"data":[{"id":"a"}]}\n{"data":[null,{"id":"b"}]}', 2, /not an object/],
    ['rows as arrays', '{"columns":["id"],"data":[["a"]]}', 1, /not an object/],
    ['lines of arrays', '["id","name"]\n["a","Ann"]', 1, /object/],
    ['an array of arrays', '[[\n"id",\n"name"\n]]', 1, /object/],
    ['a two-digit year', column('at', '3/25/26'), 2, /--date-order/],
    ['a small epoch', column('at', '86400'.padEnd(7, '0')), 2, /--epoch/],
    ['an epoch of eight digits', column('at', '86400000'), 2, /--epoch/],
    ['numbers apart in a list', column('counts', '101 102 103'), 2, /write a List as JSON/],
    ['lines in a set', column('tags', 'a\nb'), 2, /write a Set as JSON/],
    ['lines in a number', column('amount', '1\n234'), 2, /not a number/],
    ['a dash for bytes', column('bytes', '-'), 2, /base64/],
    ['mixed epochs', column('at', '1767225600', '1767225600000'), 2, /looks like seconds, and other dates/],
    ['microseconds', column('at', '1767225600000000'), 2, /microseconds/],
    ['a fraction for a String', '{"id":1.10}', 1, /Put quotes around it/],
    ['an unnamed column of text', ',id\nx,a\n', 2, /cell 1 has no heading/],
    ['a bad row far below blank ones', `id,amount\n${'\r\n,\r\n'.repeat(100_000)}a,x\n`, 200_002, /not a number/],
  ].map(([name, content, line, message]) => [name, () => content, line, message]),
)('refuses %s', async (_, content, line, message) => {
  expect(await failure(imported(content()))).toMatchObject({ line, message: expect.stringMatching(message) });
});

it('remembers early and late keys of a long file', async () => {
  const ids = [...Array(10_000).keys(), 5, 9000];
  const { notices } = await imported(`id\n${ids.map((id) => `k${id}\n`).join('')}`, { dryRun: true });
  expect(notices.join('\n')).toMatch(/line 10002 has the key of that at line 7,[^]*\n2 items repeat/);
});

const ann = { id: '1', name: 'Ann' };
it.each([
  ['id,name\n1,Old\n1,Ann\n', {}, /line 3 has the key of that at line 2/],
  ['id,name\n1,A\n1,B\n1,Ann\n', {}, /2 items repeat an earlier key/],
  ['0,Bob\nid,name\n1,Ann\n', {}, /header is on line 2.*looks like data/],
  ['id,name\n1,Ann\nid,name\n', {}, /repeat the header, as line 3/],
  ['\ufeff"id","name"\n1,Ann\n\ufeff"id","name"\n', {}, /repeat the header, as line 3/],
  ['id,name\n1,Ann\nID,Name\n', {}, /repeat the header, as line 3/],
  ['id,name\n1,Ann\n_id,name\n', {}, /repeat the header, as line 3/],
  ['id,name\n1,Ann,\nid,name\n\x1a', {}, /end with empty cells/],
  ['id,name,x,y\n1,Ann,a,b\nID,Name,X,Y\n', { ignoreUnknown: true }, /repeat the header/],
  ['"id","name","Notes ","x"\n1,Ann,a,b\n', { ignoreUnknown: true }, /columns are left out/],
  ['id,name\n:---,-\n1,Ann\n', {}, /Dashes under the header/],
  ['id,name\n\x1a1,Ann\x1a\r\n', {}, /mark of a file/],
  ['id,name\n--,----\n1,Ann\n', {}, /Dashes under the header/],
  ['id  ,name\n1   ,Ann  \n', {}, /spaces around cells are left out/],
  ['id,name\n\ufeff1,Ann\n', {}, /mark of a file/],
  ['id,name\n1,Ann\x1a', {}, /mark of a file/],
  ['id,name\n1,Ann,\n', {}, /end with empty cells/],
  [',id,name\n0,1,Ann\n', {}, /first column has no name/],
  ['sep=;\nid;name\n1;Ann\nsep=;\nid;name\n', {}, /name the delimiter, as line 4/],
  ['"Unit\nPrice",id,name\n5,1,Ann\n', { ignoreUnknown: true }, /left out: "Unit\\nPrice"/],
  ['id,"Na\r\nme"\r\n1,Ann\r\n', {}, /as name/],
  ['id,name,"Big" size\n1,Ann,5\n', { ignoreUnknown: true }, /columns are left out/],
  ['ID,name\n1,Ann\n', {}, /"ID" as id/],
  ['id,name,age\n1,Ann,3\n', { ignoreUnknown: true }, /left out: "age"/],
  ['{"id":"1","name":"Old","name":"Ann"}', {}, /repeats a name, as on line 1/],
  ['{"Item":{"id":{"S":"1"},"name":{"S":"Old"},"name":{"S":"Ann"}}}', {}, /repeats a name, as on line 1/],
  ['{"id":1,"name":"Ann"}', {}, /Whole numbers for a String, as on line 1/],
  ['{"friends":[{"id":"2"}],"id":"1","name":"Ann"}', { ignoreUnknown: true }, /does not store, as on line 1/],
])('says what it drops or merges in %j', async (content, options, notice) => {
  const { rows, notices } = await imported(content, options);
  expect(rows).toEqual([ann]);
  expect(notices).toContainEqual(expect.stringMatching(notice));
});

it('points to two stray quotes that join rows', async () => {
  const { notices } = await imported('id,name,city\na1,"Ann,Boston\na2,Bob",Denver\n');
  expect(notices).toEqual([expect.stringMatching(/Lines 2 to 3 are one item/)]);
});

it.each([
  ['id,name\n"b" ,"Bob"\n', /line 2 keeps its quotes/],
  ['id,name\n"a", "Ann"\n', /line 2 keeps its quotes/],
  ['id,name\na,"say \\"hi\\""\n', /line 2 keeps its quotes/],
  ['id,name,qty\na1,"Ann,1\na2,Bob,2\n\na3,Cy 5",3\n', /Lines 2 to 5 are one item/],
  ['id,name,\na,"Ann,\nb,Bob,\nc,Cy 5",\n', /Lines 2 to 4 are one item/],
  ['id,amount,qty,\na0,1,2\na1,1,234.50,\n', /Line 3 has 4 cells, and line 2 has 3/],
  ['id\na\n\n(1 rows affected)\n', /Line 4 looks like a count of rows/],
  ['id,name\na,Ann\n# exported 4 March, 2026\n', /Line 3 looks like a comment/],
  ['{"id":"a","big":1.23457E+14}', /Line 1 .* may have rounded/],
  [Buffer.from('id,name\na,NESTL\xc9\xae\n', 'latin1'), /may be Windows-1252/],
  [Buffer.from('id,name\na,NESTL\xc9\xae\nb,Jos\xe9\n', 'latin1'), /is read as Windows-1252/],
  [column('at', '2026-03-04 10:30-11:30'), /read as its zone/],
])('points to what may be faulty in %j', async (content, notice) => {
  expect((await imported(content)).notices).toEqual([expect.stringMatching(notice)]);
});

it.each(['\tid\n0\ta\n', 'id\t\na\t\n', 'id;;\na;;\n'])(
  'finds the delimiter of the one column in %j',
  async (content) => {
    expect((await imported(content)).rows).toEqual([{ id: 'a' }]);
  },
);

it.each(['id,name,x,y\n1,Ann,a,b\nname,id,x,y\n', 'x,y,id,name,city\na,b,1,Ann,Rome\nz,w,id,city,name\n'])(
  'refuses the second header of %j among unmapped columns',
  (content) => expect(imported(content, { ignoreUnknown: true })).rejects.toThrow(/line 3: it is a header/),
);

it.each(['id,town,surname', 'u2,name,city', '2,city,id'])('stores the row %s, and points to it', async (row) => {
  const { rows, notices } = await imported(`id,name,city\n1,Ann,Rome\n${row}\n`);
  expect([rows.length, notices]).toEqual([2, [expect.stringMatching(/Line 3 looks like the header/)]]);
});

it('points to a row that may be the title of a joined file', async () => {
  expect((await imported('March,\nid,name\n1,Ann\nApril,\nid,name\n')).notices).toContainEqual(
    expect.stringMatching(/Line 4 stands above a header/),
  );
});

it('reads Windows-1252 with a rare run of signs', async () => {
  const content = column('name', ...Array(20).fill('caf\xe9'), '\x80\x80\x80\x80');
  const { rows } = await imported(Buffer.from(content, 'latin1'));
  expect(new Set(rows.map(({ name }) => name))).toEqual(new Set(['café', '€€€€']));
});

it('trims no cell for a space after one heading', async () => {
  expect((await imported('id,name ,city\n1,"Big" Joe,Rome\n')).rows[0].name).toBe('"Big" Joe');
});

it('reads a dash after the decimal mark as no cents', async () => {
  const { rows } = await imported(column('amount', '12.-', "1'200.–", '5,- €', '7-'));
  expect(rows.map(({ amount }) => amount)).toEqual([12, 1200, 5, -7]);
});

it('takes a space in quotes for a value', async () => {
  expect((await imported('id,name\n" ",\n ,\n')).rows).toEqual([{ id: ' ' }]);
});

it("unwraps mongoexport's tags", async () => {
  const long = { $numberLong: '9007199254740993' };
  const { rows, notices } = await imported(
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
  expect(notices).toContainEqual(expect.stringMatching(/MongoDB's type tags/));
});

describe('the conventions of a CSV export', () => {
  it('drops the apostrophe that guards a formula, and says so once', async () => {
    const { rows, notices } = await imported(column('name', "'=1", "''+1", "'", "''", "'a", `'="7"`, "'\tx", ' a '));
    expect(rows.map(({ name }) => name)).toEqual(['=1', "'+1", '', "'", "'a", '="7"', '\tx', ' a ']);
    expect(notices).toEqual([expect.stringMatching(/apostrophe .* line 2/)]);
  });

  it('reads a (json) column as JSON, and otherwise as text', async () => {
    const cells = ['12', '"12"', 'true', 'null', '{"color":{"S":"red"}}', '[no', "'-1", '', '{"$oid":"a"}'];
    const { rows } = await imported(`\ufeff${column('note (json)', ...cells).replaceAll('\n', '\r\n')}`);
    const values = [12, '12', true, null, { color: { S: 'red' } }, '[no', -1, undefined, { $oid: 'a' }];
    expect(rows.map(({ note }) => note)).toEqual(values);
  });

  it.each([
    ['id;amount (json)\na;1.234\n', { decimal: 'comma' }, { amount: 1234 }, []],
    ['id;note (json)\na;1.234\n', { decimal: 'comma' }, { note: 1234 }, []],
    ['id,amount (json)\na,1.76722E+12\n', {}, { amount: 176722e7 }, [/may have rounded/]],
    ['id,note (json)\na,FALSE\n', {}, { note: 'FALSE' }, [/line 2 looks like a number or a boolean/]],
    ['id,name (json)\na,NULL\n', {}, { name: 'NULL' }, [/such as NULL/]],
  ])('reads what a spreadsheet made of %j', async (content, options, values, notices) => {
    expect(await imported(content, options)).toEqual({
      rows: [{ id: 'a', ...values }],
      notices: notices.map((notice) => expect.stringMatching(notice)),
    });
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

it('reads all of a long gzip file before its cut', async () => {
  const data = gzipSync(`id,name\n${[...Array(2000).keys()].map((n) => `k${n},${'x'.repeat(60)}\n`).join('')}`);
  await expect(imported(data.subarray(0, -4), { dryRun: true })).rejects.toThrow(/line 2002: the gzip data is cut/);
});
