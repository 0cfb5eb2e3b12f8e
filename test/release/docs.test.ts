import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join, sep } from 'node:path';
import * as main from 'dynamapper';
import { node, root, scratch, tsc } from '../support/compile';
import { needs, newPrefix } from '../support/engine';

const pages = [
  'README.md',
  'CHANGELOG.md',
  ...readdirSync(join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
const textOf = (page) => readFileSync(join(root, page), 'utf8');
const blocksOf = (page) => [...textOf(page).matchAll(/^```ts\n([^]*?)^```/gm)].map(([, code]) => code);
const programs = pages.filter((page) => blocksOf(page).length);
const fileOf = (page) => page.replace(/\W/g, '-');

/** Turns `expression; // => shown` into a check. */
function programOf(page) {
  const code = blocksOf(page)
    .join('\n')
    .replace(
      /^( *)(\S.*); \/\/ => (.*)$/gm,
      (_, indent, expression, shown) => `${indent}expectShown(${expression}, ${JSON.stringify(shown)});`,
    );
  expect(code).not.toContain('// =>');
  return code;
}

const prelude = `
  import assert from 'node:assert/strict';
  import { inspect } from 'node:util';
  import { DynamoDBClient } from '@aws-sdk/client-dynamodb';
  import { DataMapper } from 'dynamapper';
  declare global {
    var client: DynamoDBClient, mapper: DataMapper, expectShown: (value: unknown, shown: string) => void;
  }
  globalThis.client = new DynamoDBClient({});
  globalThis.mapper = new DataMapper({ client, tableNamePrefix: process.argv[2] });
  globalThis.expectShown = (value, shown) => assert.equal(inspect(value, { breakLength: Infinity }), shown);`;

let folder, compilerOutput;
beforeAll(async () => {
  const files = {
    'prelude.mts': prelude,
    ...Object.fromEntries(programs.map((page) => [`${fileOf(page)}.mts`, programOf(page)])),
  };
  folder = scratch(files);
  compilerOutput = await tsc(
    Object.keys(files).map((name) => join(folder, name)),
    { emitDecoratorMetadata: true, noEmit: false, rootDir: folder, outDir: folder },
  );
});

it('compiles every TypeScript block', () => expect(compilerOutput).toBe(''));

for (const page of programs) {
  needs('all of DynamoDB')(`runs ${page}, and gets what it shows`, async () => {
    expect(
      await node(['--import', './prelude.mjs', `${fileOf(page)}.mjs`, newPrefix()], { cwd: folder }),
    ).toMatchObject({ code: 0, stderr: '' });
  });
}

it('links only to pages and headings that the package holds, and lists every page in the README', () => {
  const anchorsOf = (page) =>
    [...textOf(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const links = [...pages, 'CONTRIBUTING.md'].flatMap((page) =>
    [
      ...textOf(page)
        .replace(/```[^]*?```/g, '')
        .matchAll(/\]\(([^)#]*)#?([^)]*)\)/g),
    ].map(([, file, anchor]) => ({ page, anchor, target: file ? join(dirname(page), file) : page })),
  );
  expect(
    links.filter(
      ({ target, anchor }) => !existsSync(join(root, target)) || (anchor && !anchorsOf(target).includes(anchor)),
    ),
  ).toEqual([]);
  const packed = ['README.md', 'LICENSE', ...JSON.parse(textOf('package.json')).files];
  expect(links.filter(({ target }) => !packed.includes(target.split(sep)[0]))).toEqual([]);
  expect(pages.slice(1).filter((page) => !textOf('README.md').includes(`](${page})`))).toEqual([]);
});

it('lists every error', () => {
  const errors = Object.keys(main).filter((name) => main[name].prototype instanceof Error);
  expect(errors.length).toBeGreaterThan(10);
  expect(errors.filter((name) => !textOf('docs/errors.md').includes(`| \`${name}\``))).toEqual([]);
});
