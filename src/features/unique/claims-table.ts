import { errorName } from '../../connection/fate';
import { conceal, messageOf } from '../../errors';
import { getEntry, typeOf, type Item } from '../../marshaller/item';
import { modelOfSchema, type Model } from '../../schema/model';
import type { KeyAttribute } from '../../schema/resolve-keys';
import { badSchema } from '../../schema/resolve-shape';
import type { CreateTableOptions } from '../../schema/table-options';
import { productionSettings } from '../../tables/production-settings';
import type { Context } from '../../mapper/context';
import type { Target } from '../../mapper/target';

// The table that holds the claims of another. docs/formats.md describes its items.

export const OWNER = 'owner';

const ID = { type: 'String', keyType: 'HASH' } as const;

export const isClaimModel = ({ shape }: Model): boolean => shape.fields[0]?.type.options === ID;

const claimModels = new WeakMap<Model, Model>();

/** A claim as a class, so that it can take the mapper's paths. Errors and events name it after its owner. */
function claimModelOf(owner: Model): Model {
  let model = claimModels.get(owner);
  if (!model) {
    const type = conceal(class {}, 'name', owner.label);
    claimModels.set(owner, (model = modelOfSchema({ id: ID }, type)));
  }
  return model;
}

export const claimsTableName = (table: string): string => `${table}_unique`;

/** A transaction spans both tables, so they have one client, whatever the option `client` would say. */
export function claimsTableOf({ connection }: Context, table: string): string {
  connection.clients.share(claimsTableName(table), table);
  return claimsTableName(table);
}

export function claimTarget(context: Context, { model, table }: Pick<Target, 'model' | 'table'>, id: string): Target {
  const key: Item = { id: { S: id } };
  return { model: claimModelOf(model), table: claimsTableOf(context, table), key, parts: key };
}

/** The key that a claim names, unless the claim is left from an earlier table with other keys. */
export function ownerIn({ table }: Model, claim: Item | undefined): Item | undefined {
  const key = claim && getEntry(claim, OWNER)?.M;
  const fits = ({ name, scalar }: KeyAttribute) =>
    getEntry(key!, name) && (!scalar || typeOf(getEntry(key!, name)!) === scalar);
  return key && Object.keys(key).length === table.keys.length && table.keys.every(fits) ? key : undefined;
}

/** DynamoDB does not say which table it lacks. */
export function explainMissingTable(error: unknown, table: string): unknown {
  if (errorName(error) === 'ResourceNotFoundException')
    (error as Error).message =
      `${messageOf(error)} (Unique values need the table ${table} too. ensureTableExists creates it.)`;
  return error;
}

/** What the table of claims takes over from the settings of its classes' table: all but its stream and indexes. */
export function settingsOfClaims<T extends CreateTableOptions>(settings: T): T {
  const { streamViewType: _stream, indexOptions: _indexes, ...shared } = settings;
  return shared as T;
}

/** The class of the claims for some classes of one table, if any has a unique value. */
export function claimModelFor(models: Model[]): Model | undefined {
  const owner = models.find(({ unique }) => unique.length);
  const settings = Object.assign({}, ...models.map(({ options }) => options.settings)) as CreateTableOptions;
  return (
    owner && {
      ...claimModelOf(owner),
      options: { settings: settingsOfClaims({ ...settings, ...productionSettings(models) }) },
    }
  );
}

export function checkClaimsTableNames(tables: Map<string, Model[]>): void {
  for (const [name, models] of tables) {
    const [other] = tables.get(claimsTableName(name)) ?? [];
    if (other && models.some(({ unique }) => unique.length))
      badSchema(other.label, `its table has the name of the one that holds the unique values of ${name}. Rename it.`);
  }
}
