import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../errors';
import { DynamoDbTable, type ZeroArgumentsConstructor } from '../index';
import { modelOfClass } from '../schema/model';

type Class = ZeroArgumentsConstructor<object>;

/** TypeScript is compiled by the tsx that the user's project has. */
function loadTypeScript(file: string): unknown {
  const require = createRequire(file);
  try {
    require.resolve('tsx/cjs');
  } catch {
    throw new Error('a TypeScript file needs tsx (npm install --save-dev tsx). Or pass the compiled JavaScript.');
  }
  require('tsx/cjs');
  return require(file);
}

/** The classes with a table that `FILE` exports, or the one that `FILE#Class` names. */
export async function loadModels(reference: string): Promise<Class[]> {
  const [, path = '', name] = /^(.*?)(?:#([\w$]+))?$/s.exec(reference)!;
  const file = resolve(path);
  if (!existsSync(file)) throw new Error(`There is no file ${path}.`);
  let loaded: Record<string, unknown>;
  try {
    loaded = (await (/\.[cm]?tsx?$/.test(file)
      ? loadTypeScript(file)
      : import(pathToFileURL(file).href))) as typeof loaded;
  } catch (error) {
    throw new Error(`${path} cannot be loaded: ${messageOf(error)}`, { cause: error });
  }
  const exported = Object.entries<unknown>({ ...(loaded.default as object), ...loaded, '': loaded });
  const classes = exported.flatMap(([key, value]) =>
    [value]
      .flat()
      .flatMap((each) =>
        typeof each === 'function' && DynamoDbTable in Object(each.prototype) ? [{ key, type: each as Class }] : [],
      ),
  );
  // A base class may hold only the table's name.
  const chosen = classes.filter(({ key, type }) =>
    name ? key === name || type.name === name : modelOfClass(type).table.hash.length,
  );
  if (chosen.length) return [...new Set(chosen.map(({ type }) => type))];
  const known = [...new Set(classes.map(({ type }) => type.name))].join(', ');
  throw new Error(`${path} exports no class ${name ? `${name} ` : ''}with a table.${known && ` It has ${known}.`}`);
}
