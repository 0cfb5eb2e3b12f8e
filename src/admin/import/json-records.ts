import { quote } from '../../errors';
import type { CompactItem } from './compact-items';
import { parseAt, parseExactly } from './exact-json';
import { LineError } from './import-error';
import { scanJson, type JsonObject } from './json-scanner';
import { itemListsOf, mayBeList, type Destination } from './json-wrapper';
import type { Notice } from '../notices';
import { withDoubtsSaid } from './json-doubts';
import type { TextFile } from './text';

/** One object of a file, with the line that it starts on. */
export interface SourceRecord {
  line: number;
  read(): Record<string, unknown>;
  /** Its item, if that is read already. */
  compact?: CompactItem | undefined;
}

/** The records of a file, in runs that need no waiting. Each run must be taken whole before the next. */
export type Records = AsyncIterable<Iterable<SourceRecord>>;

const parsing = (text: string, line: number, notice: Notice) => () =>
  withDoubtsSaid(parseExactly(text) as Record<string, unknown>, text, line, notice);

const NEXT_PAGE = /"(NextToken|nextToken|LastEvaluatedKey)"\s*:\s*(?:\{\s*"|"[^"])/;

/**
 * Finds how a file holds its items: at its top level, as in JSON Lines, in an array, or inside a wrapper. Each call of
 * the result reads them from the start.
 */
export async function jsonRecords(file: TextFile, destination: Destination, notice: Notice): Promise<() => Records> {
  const holdsItems = await itemListsOf(file, destination, notice);
  const scanning = { isList: holdsItems && mayBeList, readsItems: destination.takesRawItems };
  return async function* () {
    let [nextPage, hadList] = [undefined as string | undefined, false];
    function* recordsOf(objects: Iterable<JsonObject>): Generator<SourceRecord> {
      for (const { line, text, list, compact } of objects) {
        const record = { line, read: parsing(text, line, notice), compact };
        if (!holdsItems) yield record;
        else if (list) {
          hadList = list.length > 0;
          if (!list.length || holdsItems(list)) yield record;
        } else {
          const data = parseAt(line, text);
          const lists = Object.keys(data).filter((name) => Array.isArray(data[name]) && holdsItems([name]));
          // The scanner has emptied each list of objects.
          const unread = lists.find((name) => (data[name] as unknown[]).length);
          if (unread) throw new LineError(line, `its list ${quote(unread)} has a member that is not an object.`);
          if (lists.length || 'DataModel' in data || 'RequestItems' in data) nextPage = NEXT_PAGE.exec(text)?.[1];
          else if (hadList) throw new LineError(line, 'it does not hold its items as the start of the file does.');
          else yield record;
          hadList = false;
        }
      }
    }
    for await (const objects of scanJson(file, scanning)) yield recordsOf(objects);
    if (nextPage) notice(`The last page of the file has a ${nextPage}, so its source has more items than the file.`);
  };
}
