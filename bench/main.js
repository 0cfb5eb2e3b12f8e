// npm run bench prints the figures. With -- --write it also puts them in docs/performance.md and README.md here.
const { execFileSync } = require('node:child_process');
const { readFileSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { chart } = require('./chart');
const { median } = require('./measure');
const { report } = require('./report');
const { spawnCase } = require('./spawn');

const NO_CODE_GENERATION = ['--disallow-code-generation-from-strings'];
const each = (names, make) => Object.fromEntries(names.map((name) => [name, make(name)]));

/** Each case has a process of its own, so that what the engine learnt from one does not slow the next. */
function run(args, flags = []) {
  console.error(`${Math.round(process.uptime())} s:`, ...args, ...flags);
  return spawnCase(args, flags);
}

/** Ratios move by a few hundredths from one process to the next. */
function medianOfRuns(args, flags) {
  const runs = Array.from({ length: 3 }, () => run(args, flags));
  return each(Object.keys(runs[0]), (contender) => median(runs.map((figures) => figures[contender])));
}

const results = {
  calls: each(['get', 'put', 'batchPut', 'batchGet'], (name) => medianOfRuns(['calls', 'calls', name])),
  page: { ...medianOfRuns(['cpu', 'page']), ...run(['cpu', 'dynamoose']) },
  ...each(['read', 'write', 'features', 'initialValues', 'embeddedDefault', 'encrypted'], (name) =>
    medianOfRuns(['cpu', name]),
  ),
  edit: medianOfRuns(['edit', 'getEditSave']),
  pages: each(['plain', 'varied'], (name) => medianOfRuns(['pages', name])),
  withoutEval: {
    page: run(['pages', 'plain'], NO_CODE_GENERATION).query,
    read: run(['cpu', 'read'], NO_CODE_GENERATION).dynamapper,
  },
  importJson: medianOfRuns(['import', 'json']).importTable,
  coldStart: each(['bundled', 'shaken', 'unbundled'], (form) => run(['cold-start', form])),
  memory: each(['dynamapper', 'parsed', 'sliced'], (reader) => run(['memory', 'kept', reader])),
  instances: run(['memory', 'keptInstances']),
  ...each(['bundle', 'bundleParts', 'typeCheck'], (name) => run(['footprint', name])),
  costs: run(['costs', 'costs']),
  waiting: run(['waiting', 'waiting']),
  scale: each(['scan', 'batch', 'importJson', 'importCsv', 'export'], (kind) =>
    ['100000', '1000000'].map((count) => run(['scale', kind, count])),
  ),
  endToEnd: run(['end-to-end', 'endToEnd']),
};

function writeFigures(file, text) {
  const page = join(__dirname, file);
  const figures = /(<!-- figures -->\n)[^]*(<!-- end of figures -->)/;
  writeFileSync(
    page,
    readFileSync(page, 'utf8').replace(figures, (_, start, end) => `${start}\n${text}\n\n${end}`),
  );
  execFileSync(process.execPath, [require.resolve('prettier/bin/prettier.cjs'), '--write', page]);
}

const { headlines, details } = report(results);
console.log(`${headlines}\n\n${details}`);
if (process.argv.includes('--write')) {
  writeFigures('../docs/performance.md', headlines);
  writeFigures('README.md', details);
  writeFileSync(join(__dirname, '../docs/performance.svg'), chart(results.page));
}
