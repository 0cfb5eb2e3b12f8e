const { cpus } = require('node:os');
const { dependencies } = require('./package.json');

const fixed = (value) => value.toFixed(value < 10 ? 2 : 0);
const whole = (value) => (Math.round(value) || 0).toLocaleString('en');
const table = (...rows) =>
  [rows[0], rows[0].map(() => '---'), ...rows.slice(1)].map((row) => `| ${row.join(' | ')} |`).join('\n');
const listed = (figures, unit = '') =>
  Object.entries(figures)
    .map(([name, value]) => `${name} ${fixed(value)}${unit}`)
    .join('; ');

function machine() {
  return [
    `Node ${process.versions.node} on ${process.platform} ${process.arch}, ${cpus().length} cores (${cpus()[0].model.trim()}), SDK ${dependencies['@aws-sdk/client-dynamodb']}.`,
  ];
}

const versions = () => [
  `${Object.entries(dependencies)
    .map((pair) => pair.join(' '))
    .join(', ')}.`,
];

const TITLES = {
  dynamapper: '`new DataMapper()`',
  direct: '`dynamapper/direct`',
  'aws-lite': 'aws-lite, which maps no classes',
  ElectroDB: 'ElectroDB',
  Toolbox: 'Toolbox',
};

function smallCalls({ calls, coldStart: { bundled, shaken, unbundled } }) {
  const ofCalls = (name) =>
    Object.values(calls)
      .map((figures) => fixed(figures[name]))
      .join(', ');
  const row = ([name, title]) => [
    title,
    ...[calls.get, calls.put, calls.batchPut, calls.batchGet].map((figures) => fixed(figures[name])),
    ...[bundled, shaken, unbundled].map((figures) => fixed(figures[name].ratio)),
    `${whole(bundled[name].kilobytes)} kB`,
  ];
  return [
    '## Calls and cold starts',
    table(
      [
        'Over the bare SDK, mapped by hand',
        'Get',
        'Put',
        'Batch put',
        'Batch get',
        'Cold start, bundled',
        'Tree-shaken',
        'Unbundled',
        "A handler's bundle",
      ],
      ...Object.entries(TITLES).map(row),
    ),
    `"Tree-shaken" bundles every library from its ES modules, the SDK too. The mapper's own client has the SDK's \`cacheMiddleware\` on. The four calls take ${ofCalls('cached')} on the bare SDK with that, and ${ofCalls('withClient')} on a mapper whose client lacks it.`,
    `The bare SDK's handler is ${whole(bundled.sdk.kilobytes)} kB, and starts in ${whole(bundled.sdk.milliseconds)} ms bundled and ${whole(unbundled.sdk.milliseconds)} ms unbundled.`,
  ];
}

function libraries({ page, read, write, bundle: { decorators, ...bundle } }) {
  const row = (title, { dynamapper, ...others }, unit = '') => [
    title,
    `**${fixed(dynamapper)}${unit}**`,
    listed(others, unit),
  ];
  return [
    '## Pages and size',
    '![Client CPU time for a query page, by library](performance.svg)',
    table(
      ['', 'dynamapper', 'Others'],
      row('Query page of 1,000 items, over `JSON.parse` and hand-written mapping', page),
      row('`fromItem`, over hand-written code', read),
      row('`toItem`, over hand-written code', write),
      row('All exports, minified, without the SDK', bundle, ' kB'),
      row('The decorators alone', { dynamapper: decorators }, ' kB'),
    ),
  ];
}

const parts = ({ bundleParts }) => [
  '### The bundle, by folder',
  `${listed(Object.fromEntries(Object.entries(bundleParts).sort(([, a], [, b]) => b - a)), ' kB')}.`,
];

function reads({ pages: { plain, varied } }) {
  const row = (title, name) => [title, fixed(plain[name]), fixed(varied[name])];
  return [
    '### Reading 1,000 items',
    table(
      ['Client CPU time', 'Plain items', 'Varied items'],
      row('`query`, over the baseline', 'query'),
      row('`scan`, over the baseline', 'scan'),
      row('`getMany`, which is ten requests, over the baseline', 'getMany'),
      row('The bare SDK with those ten requests, mapped by hand, over the baseline', 'sdk'),
      row('The bare SDK with those ten requests and empty replies, over the baseline', 'sends'),
      row('`getMany`, over the bare SDK mapped by hand', 'getManyOverSdk'),
    ),
  ];
}

function requests({ costs }) {
  const names = Object.keys(costs);
  const titles = Object.keys(costs.dynamapper);
  const cell = ({ requests, read, write }) => `${requests.length} / ${read} / ${write}`;
  const firstCalls = names.flatMap((name) =>
    Object.entries(costs[name])
      .filter(([, { first, later }]) => cell(first) !== cell(later))
      .map(([title, { first }]) => `${name}, "${title}": ${cell(first)} (${first.requests.join(', ')})`),
  );
  return [
    '### Requests and capacity units',
    table(
      ['Requests / read units / write units', ...names],
      ...titles.map((title) => [title, ...names.map((name) => cell(costs[name][title].later))]),
    ),
    ...(firstCalls.length ? [`The first call of a new instance differs for ${firstCalls.join('; ')}.`] : []),
  ];
}

function featureCosts({
  edit,
  initialValues,
  embeddedDefault,
  features,
  encrypted,
  importJson,
  withoutEval,
  endToEnd,
  typeCheck,
}) {
  return [
    '### What features cost',
    table(
      ['Case', 'Figure'],
      ['Get, change one property and `update` under a version check, over the bare SDK', fixed(edit.dynamapper)],
      [
        'Query page of a class with initial values that the items replace, over the baseline',
        fixed(initialValues.replaced),
      ],
      ['Query page of a class with two initial values that stay, over the baseline', fixed(initialValues.kept)],
      ['Query page of a class with an embedded default, over the baseline', fixed(embeddedDefault.page)],
      ['Batch put of a validated model (four attributes with rules), over the plain model', fixed(features.validated)],
      ['Batch put with templated keys (table and one index), over the plain model', fixed(features.templated)],
      ['Import of DynamoDB JSON, over `batchPut` of the same items', fixed(importJson)],
      ['Query page of 1,000 items with one encrypted attribute, over the plain model', fixed(encrypted.page)],
      ['Query page with code generation disallowed, over the baseline', fixed(withoutEval.page)],
      ['Item to instance with code generation disallowed, over hand-written code', fixed(withoutEval.read)],
      ['Query of 1,000 items on DynamoDB Local, end to end, over DocumentClient', fixed(endToEnd)],
      ['Type check of a file with 50 strict models and 500 calls, in CPU time', `${typeCheck.toFixed(1)} s`],
    ),
  ];
}

function latency({ waiting }) {
  return [
    '### Waiting, with 10 ms of latency',
    table(
      ['Case', 'Times as fast'],
      ['`batchPut` of 10,000 items, against one chunk at a time', fixed(waiting.batchPut)],
      ['`getMany` of 10,000 items, against one chunk at a time', fixed(waiting.getMany)],
      ['`prefetch`, where handling a page also takes 10 ms', fixed(waiting.prefetch)],
      ['`coalesceGets`, for 500 gets in one tick', fixed(waiting.coalesce)],
    ),
  ];
}

function keptInMemory({ memory, instances: { instances, control } }) {
  const row = (title, { read, heap, outside }) => [title, ...[read, heap, outside].map((size) => `${whole(size)} kB`)];
  return [
    '### Memory',
    table(
      ['Keeping one id from each of 1,000 pages', 'Replies read', 'Left on the heap', 'Left outside it'],
      row('dynamapper', memory.dynamapper),
      row('`JSON.parse` and hand-written code', memory.parsed),
      row("Control: a slice of the reply's text", memory.sliced),
    ),
    table(
      ['Keeping one instance in 1,000 from a scan of 1,000,000', 'Left in memory', 'Over the control'],
      ['dynamapper', `${whole(instances)} kB`, (instances / control).toFixed(4)],
      ["Control: each with a slice of its reply's text", `${whole(control)} kB`, '1'],
    ),
  ];
}

function growth({ scale }) {
  const row = (title, [small, large]) => [
    title,
    `${fixed(small.seconds)} s, then ${fixed(large.seconds)} s`,
    (large.seconds / small.seconds).toFixed(1),
    `${fixed(small.megabytes)} MB, then ${fixed(large.megabytes)} MB`,
  ];
  return [
    '### Scale',
    table(
      ['From 100,000 to 1,000,000 items', 'CPU time', 'Times as long', 'Peak memory of the process'],
      row('Scan', scale.scan),
      row('`batchPut` from a generator', scale.batch),
      row('Import of DynamoDB JSON, five attributes', scale.importJson),
      row('Import of CSV through a class, five columns', scale.importCsv),
      row('Export', scale.export),
    ),
  ];
}

const HEADLINES = [machine, smallCalls, libraries];
const DETAILS = [versions, reads, requests, featureCosts, latency, keptInMemory, growth, parts];

function report(results) {
  const textOf = (sections) => sections.flatMap((section) => section(results)).join('\n\n');
  return { headlines: textOf(HEADLINES), details: textOf(DETAILS) };
}

module.exports = { report };
