// CPU time of a handler, from the start of its process to its first item, over that of the bare SDK.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { statSync } = require('node:fs');
const { join } = require('node:path');
const { build } = require('esbuild');
const { inTemporaryFolder } = require('../files');
const { withLoopback } = require('../loopback');
const { median, shuffled } = require('../measure');
const { itemOf, plain, readByHand } = require('../order');

const SDK = '@aws-sdk/client-dynamodb';
const NAMES = ['sdk', 'dynamapper', 'direct', 'aws-lite', 'ElectroDB', 'Toolbox'];
const [ROUNDS, WARM_UP] = [31, 2];

/** A bundler takes the separate modules, as the package's `exports` tell it to. */
const separateModules = {
  name: 'separate-modules',
  setup: ({ onResolve }) =>
    onResolve({ filter: /dist\/(index|direct)\.mjs$/ }, ({ path }) => ({
      path: join(__dirname, '../../dist/modules', path.includes('direct') ? 'direct' : '', 'index.js'),
      sideEffects: false,
    })),
};

async function bundle(name, folder, mainFields) {
  const outfile = join(folder, `${name}.cjs`);
  await build({
    entryPoints: [`./${name}.mjs`],
    absWorkingDir: __dirname,
    // An alias is resolved from the working folder, so the mapper does not bring a second copy of the SDK.
    alias: { [SDK]: SDK },
    plugins: [separateModules],
    mainFields,
    bundle: true,
    minify: true,
    platform: 'node',
    outfile,
    logLevel: 'error',
  });
  return outfile;
}

function start(file) {
  const { milliseconds, order } = JSON.parse(execFileSync(process.execPath, [file]));
  assert.deepEqual(order, plain(readByHand(itemOf(0))), file);
  return milliseconds;
}

/** A ratio is the median over rounds of starts, which cancels drift. */
function compare(files) {
  const rounds = Array.from({ length: WARM_UP + ROUNDS }, () =>
    Object.fromEntries(shuffled(files).map(([name, file]) => [name, start(file)])),
  ).slice(WARM_UP);
  const figuresOf = (name, file) => ({
    ratio: median(rounds.map((round) => round[name] / round.sdk)),
    milliseconds: median(rounds.map((round) => round[name])),
    kilobytes: statSync(file).size / 1000,
  });
  return Object.fromEntries(files.map(([name, file]) => [name, figuresOf(name, file)]));
}

const namesAmong = (only) => (only.length ? only : NAMES);

const bundledBy =
  (mainFields) =>
  (...only) =>
    withLoopback(() =>
      inTemporaryFolder(async (folder) =>
        compare(
          await Promise.all(namesAmong(only).map(async (name) => [name, await bundle(name, folder, mainFields)])),
        ),
      ),
    );

const bundled = bundledBy(undefined);
/** From the ES modules of the SDK and of the other libraries too, which esbuild takes only when it is told to. */
const shaken = bundledBy(['module', 'main']);

const unbundled = (...only) =>
  withLoopback(() => compare(namesAmong(only).map((name) => [name, join(__dirname, `${name}.mjs`)])));

module.exports = { bundled, shaken, unbundled };
