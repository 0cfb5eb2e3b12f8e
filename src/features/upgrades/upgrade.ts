import { conceal, formatPath, InvalidItemError } from '../../errors';
import { keyForErrors, storedKey, withRecoveredParts } from '../../keys/table-key';
import { asFault } from '../../marshaller/fault';
import { fromWire, pick, setEntry, type Item } from '../../marshaller/item';
import { holdsSecrets, withoutSecrets } from '../../marshaller/redact';
import type { Model } from '../../schema/model';
import { SCHEMA } from '../../schema/resolve-upgrades';
import type { Cipher } from '../encryption/cipher';
import { decryptRow, formerCiphertext } from '../encryption/rows';
import { deriveAgain, keepManaged } from './managed';
import { runUpgrade } from './upgrade-step';

// An item is brought to its class's shape right after it is decrypted. Loading and planning see only current items.

/** How an item came to be current. */
export interface Upgraded {
  before: Item;
  /** As the upgrades left it, before anything was derived again or taken from an index key. */
  returned: Item;
  /** The attributes that an upgrade looked for in vain. The result rests on their absence. */
  missed: Set<string>;
}

const UPGRADED = Symbol.for('dynamapper.upgraded');

export const upgradeOf = (item: Item): Upgraded | undefined => (item as { [UPGRADED]?: Upgraded })[UPGRADED];

const countIn = (item: Item) => Number(item[SCHEMA]?.N ?? 0);

/** A table may have an attribute of its own with the name of the count, which its class then maps. */
export const countsUpgrades = ({ upgrades, shape }: Model): boolean => upgrades.length > 0 || !shape.names.has(SCHEMA);

export const isOutdated = ({ upgrades }: Model, item: Item): boolean => countIn(item) < upgrades.length;

/** Whether an item needs no upgrade, and is no cause for an error. */
export const isCurrent = ({ upgrades }: Model, item: Item): boolean =>
  item[SCHEMA] === undefined ? !upgrades.length : item[SCHEMA].N === String(upgrades.length);

export function unfitItem(
  model: Model,
  item: Item,
  table: string | undefined,
  problem: string,
  cause?: unknown,
): InvalidItemError {
  const options = cause === undefined ? undefined : { cause };
  return new InvalidItemError(problem, withoutSecrets(model, item), keyForErrors(model, item), SCHEMA, table, options);
}

/** Refuses an item that has had upgrades which the class does not know. */
export function checkNotNewer(model: Model, item: Item, table: string | undefined): void {
  if (item[SCHEMA] === undefined || !countsUpgrades(model)) return;
  const { label, upgrades } = model;
  const count = countIn(item);
  if (upgrades.length && (item[SCHEMA].N === undefined || !Number.isInteger(count) || count < 0))
    throw unfitItem(model, item, table, `${label}: ${SCHEMA} is not a count of upgrades.`);
  if (!(count > upgrades.length)) return;
  const other = !upgrades.length ? ` If ${SCHEMA} means something else in this table, map it as a property.` : '';
  const problem = `the item has had ${count} upgrade${count === 1 ? '' : 's'}, and the class knows ${upgrades.length}. It is from a newer release.`;
  throw unfitItem(model, item, table, `${label}: ${problem}${other}`);
}

/** The properties that the table key spells exactly. An index key may be of an earlier template, so it tells nothing. */
function partsInKey(model: Model, item: Item): Item {
  const names = model.table.keys.flatMap(({ template, parts }) =>
    template?.casing ? [] : parts.map(({ name }) => name),
  );
  return pick(withRecoveredParts(model, storedKey(model, item)), names);
}

function failure(model: Model, item: Item, table: string | undefined, what: string, error: unknown, isSecret: boolean) {
  const { message, path, cause } = asFault(error);
  const where = path.length ? ` at ${formatPath('', isSecret ? path.slice(0, 1) : path)}` : '';
  const withheld = isSecret && cause !== undefined;
  const problem = withheld ? 'its error is withheld, since it may quote a hidden or encrypted value.' : message;
  return unfitItem(
    model,
    item,
    table,
    `${model.label}: ${what} failed${where}: ${problem}`,
    withheld ? undefined : cause,
  );
}

/** The item as the class knows it, for a whole item that is decrypted. */
export function upgradeItem(model: Model, cipher: Cipher | undefined, given: Item, table: string | undefined): Item {
  checkNotNewer(model, given, table);
  const { upgrades } = model;
  if (!upgrades.length || !isOutdated(model, given)) return given;
  const missed = new Set<string>();
  let step = countIn(given);
  const isSecret =
    holdsSecrets(model.root) || Object.values(given).some((value) => cipher?.keyIdOf(value) !== undefined);
  try {
    const { [SCHEMA]: _count, ...stored } = fromWire(given);
    const former = formerCiphertext(model, cipher, stored);
    const parts = partsInKey(model, stored);
    let item = former.decrypted;
    for (; step < upgrades.length; step++) item = runUpgrade(upgrades[step]!, item, parts, missed);
    item = former.encryptAgain(item);
    keepManaged(model, stored, item);
    const returned = { ...item };
    deriveAgain(model, stored, item);
    setEntry(item, SCHEMA, { N: String(upgrades.length) });
    return conceal(item, UPGRADED, { before: given, returned, missed });
  } catch (error) {
    throw failure(model, given, table, step < upgrades.length ? `upgrade ${step + 1}` : 'the upgrade', error, isSecret);
  }
}

/** The item for a whole row: decrypted, and then upgraded. */
export const itemOfRow = (model: Model, cipher: Cipher | undefined, row: Item, table: string | undefined): Item =>
  upgradeItem(model, cipher, decryptRow(model, cipher, row, table), table);
