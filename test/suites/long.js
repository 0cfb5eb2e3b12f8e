// What `npm test` leaves out: generated cases, runs under load, and other compilers, hosts and processes.
const base = require('../../jest.config');

const LONG = [
  'admin/{cdk,command,export-import,pull}',
  'core/marshaller-properties',
  'fast-reader/differential',
  'faults/{rollout,several-items,throttling,under-load,unique}',
  'laws/evaluator',
  'laws/generated/*',
  'production/permissions',
  'release/model-based',
  'toolchains/*',
  'types/{strict,types}',
];

module.exports = { ...base, rootDir: '../..', testMatch: LONG.map((name) => `**/test/${name}.test.ts`) };
