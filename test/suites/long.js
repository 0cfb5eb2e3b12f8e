// What `npm test` leaves out: generated cases, runs under load, and other compilers and hosts.
const base = require('../../jest.config');

const LONG = [
  'laws/generated/*',
  'fast-reader/differential',
  'faults/under-load',
  'faults/throttling',
  'faults/rollout',
  'release/model-based',
  'toolchains/*',
  'admin/command',
  'admin/pull',
  'types/strict',
];

module.exports = { ...base, rootDir: '../..', testMatch: LONG.map((name) => `**/test/${name}.test.ts`) };
