import { checkArgument } from '../../errors';
import { writeValue } from '../../lifecycle/save';
import { withFixed } from '../../mapper/fixed-values';
import { sameValue } from '../../marshaller/compare';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Item, type Properties } from '../../marshaller/item';
import { isRecord } from '../../marshaller/value-classes';
import { modelOfClass, stored, type Model } from '../../schema/model';
import type { Constraint } from '../../schema/resolve-unique';
import type { Field } from '../../schema/shape';
import type { Context } from '../../mapper/context';
import type { FindUniqueOptions } from '../../mapper/options';
import { getRequest, sendGet } from '../../mapper/reads/get';
import { View } from '../../mapper/reads/view';
import { tableSource, targetOfRow, type Target } from '../../mapper/target';
import { keysOf } from '../features';
import { claimsOfRow, idsOf, mayBeInTheClear, propertiesOf } from './claim-ids';
import { claimTarget, explainMissingTable, ownerIn } from './claims-table';

/** `values` has the fixed values besides those that are `named`. */
function constraintNamedBy({ label, unique }: Model, named: string[], values: Properties): Constraint {
  const fits = (properties: string[]) =>
    named.every((name) => properties.includes(name)) && properties.every((name) => name in values);
  const constraint = unique.find((each) => named.length > 0 && fits(propertiesOf(each)));
  const choices = unique.map((each) => `{ ${propertiesOf(each).join(', ')} }`).join(' or ');
  if (!constraint) refuse(label, [], choices ? `findUnique takes ${choices}.` : 'it has no unique property.');
  const unset = constraint.find(({ property }) => getEntry(values, property) == null);
  return unset ? refuse(label, [unset.property], 'findUnique needs a value for it.') : constraint;
}

/** The instance that holds some unique values, by a strong read of their claim and one of its owner. */
export async function findUnique(
  context: Context,
  type: unknown,
  values: unknown,
  options: FindUniqueOptions,
): Promise<Properties | undefined> {
  const model = stored(modelOfClass(type));
  checkArgument(isRecord(values), values, 'findUnique takes an object of unique values');
  const given = withFixed(context, { model, source: { ...(values as Properties) }, isInstance: false })
    .source as Properties;
  const constraint = constraintNamedBy(model, Object.keys(values as Properties), given);
  const view = new View(context, model, options, { projectedBy: 'mapper' });
  const keys = keysOf(context);
  await keys.require(model, options.abortSignal);
  const { cipher } = keys;
  const valueOf = ({ property, type: valueType }: Field) =>
    writeValue(model.label, [property], valueType, getEntry(given, property));
  const ids = idsOf(model, cipher, constraint, valueOf);
  // A backfill may move the claim between two reads, and it only ever moves it one way.
  if (mayBeInTheClear(constraint)) ids.unshift(...idsOf(model, undefined, constraint, valueOf));
  const table = await context.tableOf(tableSource({ model, source: given, isInstance: false }), options.abortSignal);
  const read = (target: Target) =>
    sendGet(
      context,
      target,
      getRequest(context, target, { ...options, readConsistency: 'strong' }),
      options.abortSignal,
    );

  async function holderOf(id: string): Promise<Item | undefined> {
    // The value may move to another item between the two reads, so an owner that lacks it is asked for again.
    for (let last; ;) {
      const target = claimTarget(context, { model, table }, id);
      const claim = await read(target).catch((error: unknown) =>
        Promise.reject(explainMissingTable(error, target.table)),
      );
      const owner = ownerIn(model, claim);
      if (!owner || sameValue({ M: owner }, last)) return undefined;
      const row = await read(targetOfRow(model, table, owner));
      if (row && view.shows(row) && claimsOfRow(model, cipher, row, [constraint]).has(id)) return row;
      last = { M: owner };
    }
  }

  for (const id of ids) {
    const row = await holderOf(id);
    if (row) return view.load(row, table);
  }
  return undefined;
}
