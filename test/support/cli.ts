import { join } from 'node:path';
import { node, root } from './compile';
import { endpoint } from './engine';

export const binary = join(root, require('../../package.json').bin.dynamapper);
export const cli = (cwd, prefix, ...args) =>
  node([binary, ...args, '--endpoint', endpoint, '--region', 'us-east-1', '--prefix', prefix], { cwd });

/** The source of a module that exports one class for each definition. */
export const modelsFile = (definitions) =>
  `const { defineModel } = require('dynamapper');\n${Object.entries(definitions)
    .map(([name, definition]) => `exports.${name} = defineModel(class ${name} {}, ${JSON.stringify(definition)});`)
    .join('\n')}`;
