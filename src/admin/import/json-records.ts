import { quote } from '../../errors';
import type { Properties } from '../../marshaller/item';
import { isPlain } from '../../marshaller/value-classes';
import { LineError } from './import-error';
import { jsonValues, type JsonPath, type JsonValue } from './json-values';
import type { Reading, Records, SourceRecord } from './reading';
import type { TextFile } from './text';

// Where a JSON file has its items: at its top, or in the lists of wrappers such as {"Items":[...]}.

/** What tells the items of a file from what is wrapped around them. */
export interface Destination {
  /** The names by which a file of several tables may know the table. */
  tables: string[];
  isProperty(name: string): boolean;
  isKey(name: string): boolean;
}

const USUAL_LIST = /^(items|data|results?|records|rows|values?)$/i;
const NEXT_PAGE = ['NextToken', 'nextToken', 'LastEvaluatedKey'];

const isOfWorkbench = (path: JsonPath) =>
  path[0] === 'DataModel' && path.at(-1) === 'TableData' && (path.length === 3 || path[2] === 'TableFacets');
const isList = (path: JsonPath) =>
  path.length === 1
    ? path[0] !== 'DataModel'
    : (path.length === 2 && path[0] === 'RequestItems') || isOfWorkbench(path);

/** Tells a list from the others of its wrapper. Those of one table of a Workbench model count as one. */
const placeOf = (path: JsonPath) => (isOfWorkbench(path) ? path[1]! : String(path.at(-1)));

/** The name of each list of a wrapper that may hold items, by its place. */
function listsOf(data: Properties, filled: Set<string | number>): Map<string | number, string> {
  const { DataModel: tables } = data;
  if (Array.isArray(tables)) return new Map(tables.map((table: Properties, at) => [at, String(table?.TableName)]));
  const usual = Object.keys(data).filter((name) => Array.isArray(data[name]) && USUAL_LIST.test(name));
  return new Map([...usual, ...filled].map((place) => [place, String(place)]));
}

/** For each wrapper of a file, the place of its items. Gives nothing if the file starts with an item. */
async function placesOf(file: TextFile, { tables, isKey, isProperty }: Destination, { notice }: Reading) {
  const wrappers: ReturnType<typeof listsOf>[] = [];
  const filled = new Set<string | number>();
  for await (const values of jsonValues(file, isList)) {
    for (const { data, list } of values) {
      if (list && isPlain(data)) filled.add(placeOf(list));
      if (list) continue;
      const wrapper = isPlain(data) ? data : {};
      const lists = listsOf(wrapper, filled);
      if (!wrappers.length && !('ScannedCount' in wrapper)) {
        const [names, own] = [[...lists.values()], Object.keys(wrapper)];
        // An object with a property of the class may be a row that lacks its key.
        const isFree = (name: string) => !isProperty(name) && (USUAL_LIST.test(name) || !own.some(isProperty));
        if (own.some(isKey) || !names.some(isFree)) return undefined;
      }
      wrappers.push(lists);
      filled.clear();
    }
  }
  if (!wrappers.length) return undefined;
  const names = [...new Set(wrappers.flatMap((lists) => [...lists.values()]))];
  const [name] =
    [names, names.filter((each) => tables.includes(each)), names.filter((each) => USUAL_LIST.test(each))].find(
      ({ length }) => length === 1,
    ) ?? [];
  if (name === undefined)
    throw new Error(
      `it has the lists or tables ${names.slice(0, 20).map(quote).join(', ')}. Import it into a table of such a name, or keep only one.`,
    );
  if (name !== 'Items' || names.length > 1) notice(`The items are those of ${quote(name)}. The rest is left out.`);
  return wrappers.map((lists) => ({
    isWrapper: lists.size > 0,
    place: [...lists].find(([, each]) => each === name)?.[0],
  }));
}

function recordOf(value: JsonValue): SourceRecord {
  if (!isPlain(value.data)) throw new LineError(value.line, 'expected a JSON object.');
  return value as SourceRecord;
}

export async function jsonRecords(file: TextFile, destination: Destination, reading: Reading): Promise<() => Records> {
  const wrappers = await placesOf(file, destination, reading);
  return async function* () {
    if (!wrappers) {
      for await (const values of jsonValues(file)) yield values.map(recordOf);
      return;
    }
    let [at, nextPage] = [0, undefined as string | undefined];
    const isItem = ({ line, data, list }: JsonValue) => {
      if (list) return placeOf(list) === wrappers[at]!.place;
      if (!wrappers[at++]!.isWrapper)
        throw new LineError(line, 'it does not hold items as the start of the file does.');
      nextPage = NEXT_PAGE.find((name) => Object.keys((data as Properties)[name] ?? '').length);
      reading.line = line;
      return false;
    };
    for await (const values of jsonValues(file, isList)) yield values.filter(isItem).map(recordOf);
    if (nextPage) reading.doubt('partial', `its last page has a ${nextPage}, so its source has more items.`);
  };
}
