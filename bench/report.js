const { cpus, totalmem } = require('node:os');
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
  const versions = Object.entries(dependencies).map(([name, version]) => `${name} ${version}`);
  return [
    `Node ${process.versions.node} on ${process.platform} ${process.arch}, ${cpus().length} cores (${cpus()[0].model.trim()}), ${Math.round(totalmem() / 2 ** 30)} GB. ${versions.join(', ')}.`,
  ];
}

function libraries({ page, read, write, get, put, batch, bundle, bundleParts, importTime }) {
  const { overwriting, ...puts } = put;
  const row = (title, { dynamapper, ...others }, unit = '') => [
    title,
    `**${fixed(dynamapper)}${unit}**`,
    listed(others, unit),
  ];
  return [
    '### Client CPU time and size',
    table(
      ['Lower is better', 'dynamapper', 'Others'],
      row('Query page of 1,000 items with for-await, over the baseline', page),
      row('Item to instance, over hand-written code', read),
      row('Instance to item, over hand-written code', write),
      row('One get, over the bare SDK', get),
      row('One put, over the bare SDK', puts),
      row('One put with `overwrite: true`, over the bare SDK', { dynamapper: overwriting }),
      row('Batch put, over the bare SDK', batch),
      row('Minified bundle, SDK client external', bundle, ' kB'),
      row('Loading the package, after the SDK', importTime, ' ms'),
    ),
    `The bundle, by folder: ${listed(Object.fromEntries(Object.entries(bundleParts).sort(([, a], [, b]) => b - a)), ' kB')}.`,
  ];
}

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

function starts({ coldStart: { get, query } }) {
  const row = (title, { dynamapper, sdk, ratio, parsing }) => [
    title,
    `${fixed(dynamapper.milliseconds)} ms`,
    `${fixed(sdk.milliseconds)} ms`,
    fixed(ratio),
    fixed(parsing),
  ];
  return [
    '### Cold start',
    table(
      ['CPU time from process start to the first item', 'dynamapper', 'Bare SDK', 'Ratio', 'Ratio for parsing alone'],
      row('By a get', get),
      row('By a query of ten items', query),
    ),
    `The handler's bundle is ${whole(get.dynamapper.kilobytes)} kB, and ${whole(get.sdk.kilobytes)} kB on the bare SDK.`,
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

const SECTIONS = [machine, libraries, reads, requests, starts, featureCosts, latency, keptInMemory, growth];

const report = (results) => SECTIONS.flatMap((section) => section(results)).join('\n\n');

module.exports = { report };
