// dynalite compares lists and maps by identity, so it never finds two of them equal. It has no setting for that, so the
// two functions through which its actions judge a condition or a filter are wrapped.

/** A value as it is on the wire. dynalite has already brought its numbers to one spelling. */
interface Value {
  L?: Value[];
  M?: Item;
  SS?: string[];
  NS?: string[];
  BS?: string[];
}
type Item = Record<string, Value>;
type Path = (string | number)[];

/** A parsed expression. */
interface Expression {
  type: string;
  args: (Expression | Path | Value)[];
}

interface Request {
  _condition?: { expression: Expression };
  _filter?: { expression: Expression };
  _projection?: { paths: Path[] };
  Select?: string;
}

interface Page {
  Items?: Item[];
  Count: number;
}
type Callback = (error: unknown, page?: Page) => void;

const MENDED = Symbol.for('dynamapper.mended');

/** What is used of the module `dynalite/db`. */
export interface DynaliteDb {
  [MENDED]?: boolean;
  checkConditional(request: Request, item: Item | undefined): unknown;
  queryTable(store: unknown, table: unknown, request: Request, ...rest: unknown[]): void;
  matchesExprFilter(item: Item, expression: Expression): boolean;
  mapPath(path: Path, item: Item): Value | null | undefined;
  mapPaths(paths: Path[], item: Item): Item;
}

/** The same for equal values: the order of a list counts, and that of a map or a set does not. */
function canonical(value: Value): unknown {
  if (value.L) return { L: value.L.map(canonical) };
  if (value.M) {
    const members = Object.entries(value.M).sort(([a], [b]) => (a < b ? -1 : 1));
    return { M: members.map(([name, member]) => [name, canonical(member)]) };
  }
  const members = value.SS ?? value.NS ?? value.BS;
  return members ? [Object.keys(value), [...members].sort()] : value;
}

function holds(db: DynaliteDb, item: Item, expression: Expression): boolean {
  const { type, args } = expression;
  const partHolds = (part: unknown) => holds(db, item, part as Expression);
  if (type === 'and') return args.every(partHolds);
  if (type === 'or') return args.some(partHolds);
  if (type === 'not') return !partHolds(args[0]);
  const hasSize = args.some((operand) => 'type' in operand);
  if (hasSize || !['=', '<>', 'in'].includes(type)) return db.matchesExprFilter(item, expression);
  const [subject, ...others] = args.map((operand) => {
    const value = Array.isArray(operand) ? db.mapPath(operand, item) : (operand as Value);
    return value && JSON.stringify(canonical(value));
  });
  const isEqual = !!subject && others.includes(subject);
  return type === '<>' ? !isEqual : isEqual;
}

/** Makes `=`, `<>` and `IN` judge lists, maps and sets as DynamoDB does, for each dynalite of this process. */
export function mendEquality(db: DynaliteDb): void {
  if (db[MENDED]) return;
  db[MENDED] = true;
  const { checkConditional, queryTable } = db;

  db.checkConditional = (request, item) => {
    if (!request._condition) return checkConditional(request, item);
    if (holds(db, item ?? {}, request._condition.expression)) return null;
    // Only dynalite can make its own error, so it is given a condition that fails.
    return checkConditional({ _condition: { expression: { type: '=', args: [{ L: [] }, { M: {} }] } } }, item);
  };

  db.queryTable = (store, table, request, ...rest) => {
    const { _filter: filter, _projection: projection, Select: select, ...unfiltered } = request;
    if (!filter) return queryTable(store, table, request, ...rest);
    const done = rest.pop() as Callback;
    const filterPage: Callback = (error, page) => {
      if (!page?.Items) return done(error, page);
      const items = page.Items.filter((item) => holds(db, item, filter.expression));
      const shown = projection ? items.map((item) => db.mapPaths(projection.paths, item)) : items;
      done(null, { ...page, Count: items.length, Items: select === 'COUNT' ? undefined : shown });
    };
    queryTable(store, table, unfiltered, ...rest, filterPage);
  };
}
