// CPU time of a bundled handler, from the start of its process to its first item.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { statSync } = require('node:fs');
const { join } = require('node:path');
const { buildSync } = require('esbuild');
const { inTemporaryFolder } = require('../files');
const { median, shuffled } = require('../measure');
const { itemOf, plain, readByHand } = require('../order');

const SDK = '@aws-sdk/client-dynamodb';
const [ROUNDS, WARM_UP] = [61, 2];

function bundle(name, folder) {
  const outfile = join(folder, `${name}.cjs`);
  buildSync({
    entryPoints: [`./${name}.mjs`],
    absWorkingDir: __dirname,
    // An alias is resolved from the working folder, so the mapper does not bring a second copy of the SDK.
    alias: { [SDK]: SDK },
    bundle: true,
    minify: true,
    platform: 'node',
    outfile,
    logLevel: 'error',
  });
  return outfile;
}

function start(file, call) {
  const { milliseconds, order } = JSON.parse(execFileSync(process.execPath, [file, call]));
  assert.deepEqual(order, plain(readByHand(itemOf(0))), file);
  return milliseconds;
}

/** `call` is 'get' or 'query'. The ratio is the median over rounds of starts, which cancels drift. */
const coldStart = (call) =>
  inTemporaryFolder((folder) => {
    const files = ['dynamapper', 'sdk', 'parsed-only'].map((name) => [name, bundle(name, folder)]);
    const rounds = Array.from({ length: WARM_UP + ROUNDS }, () =>
      Object.fromEntries(shuffled(files).map(([name, file]) => [name, start(file, call)])),
    ).slice(WARM_UP);
    const figures = files.map(([name, file]) => [
      name,
      { milliseconds: median(rounds.map((round) => round[name])), kilobytes: statSync(file).size / 1000 },
    ]);
    const ratioOf = (name) => median(rounds.map((round) => round[name] / round.sdk));
    return { ratio: ratioOf('dynamapper'), parsing: ratioOf('parsed-only'), ...Object.fromEntries(figures) };
  });

module.exports = { coldStart };
