import { isDeepStrictEqual } from 'node:util';
import { quote } from '../../errors';
import type { Properties } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';
import { LineError } from './import-error';
import { parseAt } from './exact-json';
import { scanJson, type JsonPath } from './json-scanner';
import type { Notice } from '../notices';
import type { TextFile } from './text';

/** What tells the items of a file from what is wrapped around them. */
export interface Destination {
  /** The names by which a file of several tables may know the table. */
  tables: string[];
  isProperty(name: string): boolean;
  isKey(name: string): boolean;
  /** It has no class, so its items are DynamoDB JSON. */
  takesRawItems?: boolean;
}

/** The first object of a file, without the members of its lists. */
interface Outline {
  /** Unset if the object is damaged. */
  data: Properties | undefined;
  lists: { path: JsonPath; holdsRequests: boolean }[];
}

const USUAL_LIST = /^(items|data|results?|records|rows|values?)$/i;
const MAX_LISTS = 1000;

const isRequest = (text: string) => /^\{\s*"(Put|Delete)Request"\s*:/.test(text);
const isWorkbenchList = (path: JsonPath) =>
  path[0] === 'DataModel' && path.at(-1) === 'TableData' && (path.length === 3 || path[2] === 'TableFacets');
export const mayBeList = (path: JsonPath) =>
  path.length === 1
    ? path[0] !== 'DataModel'
    : (path.length === 2 && path[0] === 'RequestItems') || isWorkbenchList(path);

async function outlineOf(file: TextFile): Promise<Outline> {
  const lists: Outline['lists'] = [];
  try {
    for await (const objects of scanJson(file, { isList: mayBeList })) {
      for (const { text, list } of objects) {
        if (!list) return { data: JSON.parse(text) as Properties, lists };
        if (!list.length || lists.length > MAX_LISTS) return { data: {}, lists: [] };
        if (list !== lists.at(-1)?.path) lists.push({ path: list, holdsRequests: isRequest(text) });
      }
    }
  } catch (error) {
    // The import itself will come to this line, and report it.
    if (!(error instanceof LineError || error instanceof SyntaxError)) throw error;
  }
  return { data: undefined, lists };
}

/** The index of the table to read, among those of a file. */
function chooseTable(names: string[], { tables }: Destination, format: string, notice: Notice): number {
  const chosen = names.length === 1 ? 0 : names.findIndex((name) => tables.includes(name));
  if (chosen < 0)
    throw new Error(
      `it is ${format} for the tables ${names.map(quote).join(', ')}. Import it into one of that name, or remove the others from it.`,
    );
  const others = names.length > 1 ? ' Those of its other tables are left out.' : '';
  notice(`The file is ${format}. The items of its table ${quote(names[chosen])} are read.${others}`);
  return chosen;
}

/** The tables of all the batches of a file. Of a damaged one, only the target's own are surely meant for it. */
async function tablesOfBatches(file: TextFile, { tables }: Destination): Promise<string[]> {
  const names = new Set<string>();
  try {
    for await (const objects of scanJson(file, { isList: mayBeList }))
      for (const { text, list } of objects)
        if (list?.length && isRequest(text) && names.size <= MAX_LISTS) names.add(String(list.at(-1)));
  } catch (error) {
    if (!(error instanceof LineError) || !tables.some((table) => names.has(table))) throw error;
  }
  return [...names];
}

const tablesOfModel = ({ DataModel }: Properties) =>
  [DataModel].flat().map((table: unknown) => String(isPlain(table) ? table.TableName : ''));

/** A model may name a table after its items, so those are found by their place, which all models must share. */
async function checkModelsAgree(file: TextFile, names: string[]): Promise<void> {
  for await (const objects of scanJson(file, { isList: mayBeList }))
    for (const { line, text, list } of objects)
      if (!list && !isDeepStrictEqual(tablesOfModel(parseAt(line, text)), names))
        throw new LineError(line, 'it is not a model of the same tables as the first. Import each by itself.');
}

/** Finds where a file has its items, if its first object is a wrapper and no item itself. */
export async function itemListsOf(
  file: TextFile,
  destination: Destination,
  notice: Notice,
): Promise<((path: JsonPath) => boolean) | undefined> {
  const { data, lists } = await outlineOf(file);
  const isScan = Array.isArray(data?.Items) && 'ScannedCount' in data;
  if (!isScan && Object.keys(data ?? {}).some(destination.isKey)) return undefined;

  if (Array.isArray(data?.DataModel) && data.DataModel.length && !destination.isProperty('DataModel')) {
    const names = tablesOfModel(data);
    await checkModelsAgree(file, names);
    const chosen = chooseTable(names, destination, 'a NoSQL Workbench model', notice);
    return (path) => isWorkbenchList(path) && path[1] === chosen;
  }
  if (lists.some(({ holdsRequests }) => holdsRequests)) {
    const names = await tablesOfBatches(file, destination);
    const chosen = names[chooseTable(names, destination, 'a batch-write-item request', notice)];
    return (path) => path.at(-1) === chosen;
  }

  const filled = lists.flatMap(({ path }) => (path.length === 1 ? [String(path[0])] : []));
  const empty = Object.keys(data ?? {}).filter((name) => Array.isArray(data![name]) && !filled.includes(name));
  const isFree = (name: string) => (isScan && name === 'Items') || !destination.isProperty(name);
  const usual = [...filled, ...empty].filter((name) => USUAL_LIST.test(name) && isFree(name));
  // An object with a property of the class is a row, although it lacks its key.
  const isRow = !data || Object.keys(data).some(destination.isProperty);
  const names = usual.length || isRow ? usual : filled;
  if (names.length > 1)
    throw new Error(`it has several lists that may hold the items: ${names.map(quote).join(', ')}. Keep one.`);
  if (!names.length) return undefined;
  if (!isScan) notice(`The items are read from the list ${quote(names[0])}. What is around it is left out.`);
  return (path) => path.length === 1 && path[0] === names[0];
}
