// The suites of behaviour and faults, on the transport of dynamapper/direct.
const base = require('./jest.config');

module.exports = {
  ...base,
  roots: ['api', 'core', 'faults', 'laws', 'models', 'several-items', 'single-table'].map(
    (name) => `<rootDir>/test/${name}`,
  ),
  moduleNameMapper: { ...base.moduleNameMapper, '^dynamapper$': '<rootDir>/test/support/direct-transport.ts' },
};
