import { join } from 'node:path';
import { encode } from 'iconv-lite';
import { defineModel, toPlain } from 'dynamapper';
import { importTable } from 'dynamapper/admin';
import { cli, modelsFile } from '../support/cli';
import { scratch } from '../support/compile';
import { failure, harness } from '../support/engine';

const definition = {
  table: 'customers',
  attributes: {
    customerId: { keyType: 'HASH', generate: 'uuid' },
    name: { type: 'String', required: true },
    balance: { type: 'Number', min: -1e6 },
    since: { type: 'Date', format: 'iso' },
    active: { type: 'Boolean' },
    card: { type: 'BigInt' },
    tags: { type: 'Set', memberType: 'String' },
    address: { type: 'Document', members: { zip: { type: 'String' } } },
    untyped: {},
  },
} as const;
const Customer = defineModel(class Customer {}, definition);
const { mapper, prefix } = harness(Customer);

async function imported(content, options = {}) {
  await mapper.scan(Customer).deleteAll();
  await importTable(mapper, Customer, join(scratch({ data: content }), 'data'), options);
  return (await mapper.scan(Customer).toArray())
    .map((each) => toPlain(each))
    .sort((a, b) => (a.customerId < b.customerId ? -1 : 1));
}

const expected = [
  { customerId: '007', name: 'Zoë; "Z", Åse', balance: 1234.5, since: '2026-03-04T00:00:00.000Z', active: true },
  { customerId: '008', name: 'Two\nlines', balance: -3, since: '2026-03-25T14:30:00.000Z', active: false },
];
const header = ['customerId', 'name', 'balance', 'since', 'active'];
const csv = (
  delimiter = ',',
  headings = header,
  first = ['1234.5', '2026-03-04', 'true'],
  second = ['-3', '2026-03-25T14:30:00Z', 'false'],
) =>
  [headings, ['007', '"Zoë; ""Z"", Åse"', ...first], ['008', '"Two\nlines"', ...second]]
    .map((row) => `${row.join(delimiter)}\n`)
    .join('');

it.each([
  ['clean CSV', csv()],
  ['a byte-order mark', `\ufeff${csv()}`],
  ['UTF-16', encode(csv('\t'), 'utf16')],

  ['CRLF and blank lines', csv().replace(/(e)\n/g, '$1\r\n\r\n,,,,\r\n')],
  ['a title above the header', `Customers, "as of" today\nsep=;\n\n${csv(';')}`],
  ['headers in another case', csv(',', ['Customer ID', 'NAME', 'Balance ', 'Since', 'ACTIVE'])],
  ['spaces after commas', csv(', ')],
  ['European spellings', csv(';', header, ['1.234,50 €', '04.03.2026', 'yes'], ['−3', '25.03.2026 14:30', 'no'])],
  ['American spellings', csv(',', header, ['"$1,234.50"', '3/4/2026', 'TRUE'], ['(3)', '3/25/2026 2:30 PM', 'FALSE'])],
  ['month names', csv(',', header, ['1 234.5', '4-Mar-2026', '1'], ['-3.0', '"March 25, 2026 15:30 +01:00"', '0'])],
  ['a JSON array', JSON.stringify(expected, null, 2)],
  ['JSON Lines', expected.map((each) => JSON.stringify(each)).join('\r\n')],
])('reads %s', async (_, content) => expect(await imported(content)).toEqual(expected));

it('reads long numbers, sets and nested properties exactly', async () => {
  const row = { customerId: 'a', name: 'n', card: '1234567890123456789', tags: ['x', 'y'], address: { zip: '0150' } };
  expect(
    await imported('customerId,name,card,tags,Address.Zip\na,n,1234567890123456789,"[""x"",""y""]",="0150"'),
  ).toEqual([row]);
  expect(await imported(JSON.stringify(row).replace(/"(\d{19})"/, '$1'))).toEqual([row]);
});

const rows = (columns, ...values) =>
  `customerId,name,${columns}\n\n${values.map((value, n) => `c${n},"a\nb",${value}\n`).join('')}`;
it.each([
  [
    rows('since', '2026-01-01', '03/04/2026'),
    /line 5: Customer\.since: "03\/04\/2026" may be read with the day first or with the month first\. Pass --date-order.*No items were written/,
    { dateOrder: 'dmy' },
    { since: '2026-04-03T00:00:00.000Z' },
  ],
  [
    rows('balance', '"1,234"'),
    /line 3: Customer\.balance: "1,234" may be read with a decimal point or with a decimal comma\. Pass --decimal/,
    { decimal: 'point' },
    { balance: 1234 },
  ],
  [
    rows('colour', 'red'),
    /line 1: column "colour" is not a property.*--ignore-unknown/,
    { ignoreUnknown: true },
    { customerId: 'c0' },
  ],
  [
    'name\nAnn',
    /line 2: Customer\.customerId: it is missing.*--generate-keys/,
    { generateKeys: true },
    { name: 'Ann' },
  ],
  [
    encode('customerId,name\na,Привет', 'windows-1251'),
    /line 2: .*--encoding/,
    { encoding: 'windows-1251' },
    { name: 'Привет' },
  ],
])('names the line, the cause and the flag that settles it: %#', async (content, message, options, last) => {
  await expect(imported(content)).rejects.toThrow(message);
  expect((await imported(content, options)).at(-1)).toMatchObject(last);
});

it.each(
  [
    [rows('balance', '1', '-2000000'), 5, /Customer\.balance: must be at least/],
    [rows('since', '31.02.2026'), 3, /is not a date/],
    [rows('since', '25/04/2026', '04/25/2026', '03/04/2026'), 5, /with the day first, as line 3 has/],
    [rows('card', '1.23457E+18'), 3, /a spreadsheet has rounded its card/],
    [rows('untyped', '12'), 3, /the property has no type/],
    [rows('balance,active', '1,yes', '2'), 5, /it has 3 cells, and the header has 4/],
    [rows('balance', '1,5'), 3, /cell 4 has no heading/],
    [`${rows('balance', '1')}x,"cut`, 5, /a quote is not closed/],
    [`${rows('balance', '1')}x,${'x'.repeat(9_000_000)}`, 5, /within 8388608 characters/],
    [
      '{"customerId":"a","name":"n"}\n{"customerId":"b","name":"n","balance":0.12345678901234567890123}',
      2,
      /cannot hold/,
    ],
  ].map(([content, line, message]) => [String(message), () => content, line, message]),
)('refuses a bad line: %s', async (_, content, line, message) => {
  const error = await failure(imported(content()));
  expect(error.message).toMatch(message);
  expect([error.line, error.written, await mapper.count(Customer)]).toEqual([line, 0, 0]);
});

it('tells of a file with no items', async () => {
  const onNotice = jest.fn();
  await imported('', { onNotice });
  expect(onNotice.mock.calls).toEqual([[expect.stringMatching(/holds no items/)]]);
});

it('takes its class and flags from the command line', async () => {
  await mapper.scan(Customer).deleteAll();
  const folder = scratch({
    'models.js': modelsFile({ Customer: definition, Other: definition }),
    'in.csv': rows('since', '03/04/2026 10:00'),
  });
  const run = (model, ...flags) =>
    cli(folder, prefix, 'import', '--table', 'customers', '--model', model, 'in.csv', ...flags);
  expect(await run('models.js')).toMatchObject({ code: 2, stderr: expect.stringMatching(/models\.js#Customer/) });
  expect(
    await run('models.js#Customer', '--date-order', 'mdy', '--utc-offset', '+02:00', '--rate', '100'),
  ).toMatchObject({ code: 0, stdout: 'Imported 1 item from in.csv.\n' });
  expect((await mapper.get(Customer, { customerId: 'c0' })).since).toEqual(new Date('2026-03-04T08:00Z'));
});
