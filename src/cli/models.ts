import { existsSync, realpathSync } from 'node:fs';
import { pathToFileURL } from 'node:url';
import { messageOf } from '../errors';
import { DynamoDbTable, type DataMapperConfiguration, type ZeroArgumentsConstructor } from '../index';
import { modelOfClass } from '../schema/model';
import { reserveOutput } from './terminal';
import { loadTypeScript } from './typescript';

type Class = ZeroArgumentsConstructor<object>;

interface Exported {
  key: string;
  type: Class;
}

const MAX_DEPTH = 4;

const isNamed = ({ key, type }: Exported, name: string | undefined) => key === name || type.name === name;

const isNamespace = (value: unknown): value is Record<string, unknown> =>
  typeof value === 'object' && !!value && [null, Object.prototype].includes(Object.getPrototypeOf(value) as object);

const membersOf = (namespace: Record<string, unknown>) =>
  Object.keys(namespace).flatMap((key): [string, unknown][] => {
    try {
      return [[key, namespace[key]]];
    } catch {
      // A getter, such as one for a missing setting, holds no class.
      return [];
    }
  });

function flattened(value: unknown, depth = 0): unknown[] {
  const isList = Array.isArray(value) || value instanceof Set || value instanceof Map;
  return isList && depth < MAX_DEPTH
    ? [...(value as Set<unknown>).values()].flatMap((each) => flattened(each, depth + 1))
    : [value];
}

const modules = new Map<string, unknown>();

const REFERENCE = /^(.*?)(?:#([\w$]+))?$/s;

async function loadModule(path: string): Promise<Record<string, unknown>> {
  if (!existsSync(path)) throw new Error(`There is no file ${path}.`);
  const file = realpathSync(path);
  try {
    reserveOutput();
    if (!modules.has(file))
      modules.set(file, await (/\.[cm]?tsx?$/.test(file) ? loadTypeScript(file) : import(pathToFileURL(file).href)));
    return modules.get(file) as Record<string, unknown>;
  } catch (error) {
    throw new Error(`${path} cannot be loaded: ${messageOf(error)}`, { cause: error });
  }
}

/** What `FILE` exports as `encryption`, if a class needs it. */
export async function loadEncryption(
  reference: string,
  types: Class[],
): Promise<DataMapperConfiguration['encryption']> {
  const [field] = types.flatMap((type) => modelOfClass(type).encrypted);
  const [, path = ''] = REFERENCE.exec(reference)!;
  const loaded = await loadModule(path);
  const { encryption } = { ...(loaded.default as object), ...loaded } as DataMapperConfiguration;
  // An upgrade may need it even if no property is encrypted now.
  if (!field) return types.some((type) => modelOfClass(type).upgrades.length) ? encryption : undefined;
  if (encryption) return encryption;
  throw new Error(`${field.property} is encrypted, so ${path} must export its keyring under the name encryption.`);
}

/** The classes among some exports, in their lists and namespaces too. A class that is wanted by name is sought from the top. */
function classesIn(exports: object, wanted: string | undefined): Exported[] {
  const classes: Exported[] = [];
  const seen = new Set<unknown>();
  let level = Object.entries<unknown>({ ...exports });
  for (let depth = 0; depth < MAX_DEPTH && !classes.some((each) => isNamed(each, wanted)); depth++) {
    const values = level.flatMap(([key, value]) => flattened(value).map((each) => [key, each] as const));
    for (const [key, value] of values)
      if (typeof value === 'function' && DynamoDbTable in Object(value.prototype))
        classes.push({ key, type: value as Class });
    level = values.flatMap(([, value]) =>
      isNamespace(value) && !seen.has(value) && seen.add(value) ? membersOf(value) : [],
    );
  }
  return classes;
}

/** The classes with a table that `FILE` exports, or the one that `FILE#Class` names. */
export async function loadModels(reference: string): Promise<Class[]> {
  const [, path = '', name] = REFERENCE.exec(reference)!;
  const loaded = await loadModule(path);
  const classes = classesIn({ ...(loaded.default as object), ...loaded, '': loaded }, name);
  // A base class may hold only the table's name.
  const chosen = classes.filter((each) => (name ? isNamed(each, name) : modelOfClass(each.type).table.hash.length));
  if (chosen.length) return [...new Set(chosen.map(({ type }) => type))];
  const known = [...new Set(classes.map(({ type }) => type.name))].join(', ');
  throw new Error(`${path} exports no class ${name ? `${name} ` : ''}with a table.${known && ` It has ${known}.`}`);
}
