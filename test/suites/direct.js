// The suites of behaviour and faults, on the transport of dynamapper/direct.
const base = require('../../jest.config');

const FOLDERS = ['api', 'core', 'faults', 'laws', 'models', 'several-items', 'single-table'];

module.exports = {
  ...base,
  rootDir: '../..',
  roots: FOLDERS.map((name) => `<rootDir>/test/${name}`),
  moduleNameMapper: { ...base.moduleNameMapper, '^dynamapper$': '<rootDir>/test/support/direct-transport.ts' },
};
