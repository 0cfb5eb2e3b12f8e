// `npm test`: all but the long runs.
const long = require('./long');

module.exports = { ...long, testMatch: ['**/*.test.ts', ...long.testMatch.map((pattern) => `!${pattern}`)] };
