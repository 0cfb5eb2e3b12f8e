import js from '@eslint/js';
import { createNodeResolver, importX } from 'eslint-plugin-import-x';
import tseslint from 'typescript-eslint';

// What each folder of src/ may import, besides itself.
const LAYERS = {
  errors: [],
  schema: ['errors'],
  decorators: ['errors', 'schema'],
  marshaller: ['errors', 'schema'],
  keys: ['errors', 'schema', 'marshaller'],
  lifecycle: ['errors', 'schema', 'marshaller', 'keys'],
  plain: ['errors', 'schema', 'marshaller', 'keys', 'lifecycle', 'expressions', 'features'],
  browser: ['errors', 'schema', 'decorators', 'marshaller', 'plain'],
  expressions: ['errors', 'schema', 'marshaller', 'keys', 'lifecycle'],
  'fast-reader': ['schema', 'marshaller'],
  connection: ['errors'],
  tables: ['errors', 'schema', 'connection'],
  mapper: ['errors', 'schema', 'marshaller', 'keys', 'lifecycle', 'expressions', 'fast-reader', 'connection', 'tables'],
  features: ['errors', 'schema', 'marshaller', 'keys', 'lifecycle', 'expressions', 'connection', 'tables', 'mapper'],
  testing: [],
  encryption: ['errors', 'marshaller', 'features'],
  nestjs: ['index'],
  direct: ['errors', 'connection', 'mapper'],
  admin: [
    'errors',
    'schema',
    'marshaller',
    'keys',
    'lifecycle',
    'plain',
    'expressions',
    'fast-reader',
    'connection',
    'tables',
    'mapper',
    'features',
  ],
  cli: ['index', 'errors', 'schema', 'admin'],
};

function forbid(files, names, prefix) {
  const regex = `^${prefix}(${names.join('|')})(/|$)`;
  const message = 'Imports point one way: see CONTRIBUTING.md.';
  return { files, rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] } };
}

const layerRules = Object.entries(LAYERS).flatMap(([layer, allowed]) => {
  const others = [...Object.keys(LAYERS), 'index'].filter((name) => name !== layer && !allowed.includes(name));
  return [forbid([`src/${layer}/*.ts`], others, '\\.\\./'), forbid([`src/${layer}/*/*.ts`], others, '\\.\\./\\.\\./')];
});

const FEATURE_NAMES = ['MemberExpression > Identifier.property', 'ObjectPattern > Property > Identifier.key'].map(
  (node) => ({
    selector: `${node}[name=/^(encrypted|upgrades|entity|hideExpired|cipher)$/]`,
    message: 'Planners name no feature: add to the interface in src/mapper/feature.ts.',
  }),
);

const NODE_GLOBALS = [
  'Buffer',
  'URL',
  'TextDecoder',
  'AbortController',
  '__dirname',
  '__filename',
  'console',
  'module',
  'performance',
  'process',
  'require',
  'setTimeout',
  'setInterval',
  'clearInterval',
  'structuredClone',
];

export default tseslint.config(
  { ignores: ['dist', '.tmp', 'coverage', 'reference', '**/node_modules'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    languageOptions: { globals: Object.fromEntries(NODE_GLOBALS.map((name) => [name, 'readonly'])) },
    rules: { '@typescript-eslint/no-unused-vars': ['error', { ignoreRestSiblings: true, argsIgnorePattern: '^_' }] },
  },
  {
    files: ['src/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/extensions': ['.ts'],
      'import-x/resolver-next': [createNodeResolver({ extensions: ['.ts'] })],
    },
    rules: {
      '@typescript-eslint/no-floating-promises': 'error',
      'import-x/no-cycle': ['error', { includeTypes: true, ignoreExternal: true }],
      'import-x/no-self-import': 'error',
    },
  },
  { files: ['**/*.js', 'test/**'], rules: { '@typescript-eslint/no-require-imports': 'off' } },
  ...layerRules,
  // The facade alone puts the features together. All else in mapper/ knows them by the interface in feature.ts.
  forbid(['src/mapper/mapper.ts'], ['plain', 'admin', 'cli', 'testing', 'encryption', 'index'], '\\.\\./'),
  {
    files: ['src/mapper/writes/*.ts', 'src/mapper/batches/*.ts', 'src/mapper/reads/*.ts'],
    rules: { 'no-restricted-syntax': ['error', ...FEATURE_NAMES] },
  },
  forbid(['src/index.ts'], ['testing', 'admin', 'nestjs', 'encryption', 'direct', 'cli'], '\\./'),
);
