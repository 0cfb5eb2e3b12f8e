// Runs one case, and prints its result as JSON: node --expose-gc bench/run-case.js cpu page
const { createRequire } = require('node:module');

// All contenders share one copy of the SDK, so that it is equally warm for each.
const SDK = '@aws-sdk/client-dynamodb';
require(SDK);
require.cache[createRequire(require.resolve('..')).resolve(SDK)] = require.cache[require.resolve(SDK)];

const [file, name, ...args] = process.argv.slice(2);
Promise.resolve(require(`./${file}`)[name](...args)).then((result) => console.log(JSON.stringify(result)));
