import { quote } from '../../errors';
import { absent, allOf, anyOf, is, type Test } from '../../expressions/nodes';
import { ambiguousParts, belongsTo, fitsKeys, hasUnmarkedItems } from '../../keys/ownership';
import type { Context } from '../../mapper/context';
import type { Feature } from '../../mapper/feature';
import type { Scope } from '../../mapper/visibility';
import { assuming, DOOMED, needsItem, noItem, unchanged } from '../../mapper/writes/guards';
import { guarded, type Attempt, type Guard, type Plan } from '../../mapper/writes/plan';
import { getEntry, type Item } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { tenancyOf } from '../tenants/scoping';
import { hasOwnKeys } from './own-keys';

function entityTest({ entity }: Model): Test | undefined {
  if (!entity) return undefined;
  const { attribute, spellings, takesUnmarked } = entity;
  return anyOf([...spellings.map((S) => is([attribute], { S })), takesUnmarked ? absent([attribute]) : undefined]);
}

function whyForeign({ entity }: Model, row: Item): string {
  if (!entity) return 'belongs to a class with another key template.';
  const other = getEntry(row, entity.attribute)?.S;
  const found = other === undefined ? `no entity in ${quote(entity.attribute)}` : `the entity ${quote(other)}`;
  return `has ${found}, where the class has ${quote(entity.value)}. If it is from before the class had that, list ${other === undefined ? 'null' : 'it'} in entityAliases.`;
}

function scopeOf(model: Model): Scope {
  const { entity, table } = model;
  const templated = hasUnmarkedItems(model) ? table.keys.filter(({ template }) => template) : [];
  const lastParts = templated.flatMap(({ parts }) => parts.at(-1)?.name ?? []);
  return {
    attributes: [...(entity ? [entity.attribute] : []), ...lastParts],
    judge(row, wasRead) {
      if (entity && !wasRead(entity.attribute)) return fitsKeys(model, row) ? 'unsure' : 'hidden';
      // Most rows hold their parts, which spares decoding the key.
      const isOpen = !lastParts.every(wasRead) && ambiguousParts(model, row).some(({ field }) => !wasRead(field.name));
      return isOpen ? 'unsure' : belongsTo(model, row) ? 'shown' : 'hidden';
    },
    test: entityTest(model),
    isExact: !templated.length,
    freesKey: false,
    whyHidden: (row) => whyForeign(model, row),
    whyTaken: 'is taken by an item of another entity.',
  };
}

/** A key that a longer template could have made too does not tell whose its item is. The item's own parts do. */
function keyGuards(plan: Plan, attempt: Attempt): Guard[] {
  const { model, key, parts } = plan.target;
  const names = model.templates.length ? ambiguousParts(model, key).map(({ field }) => field.name) : [];
  if (!names.length) return [];
  if (attempt.mayGuess)
    return [assuming(anyOf([noItem(model), allOf(names.map((name) => is([name], getEntry(parts, name))))]))];
  const { row } = attempt.read(plan);
  return [row && !belongsTo(model, row) ? DOOMED : unchanged(model, row, [...model.keyNames.slice(0, 1), ...names])];
}

const scopes = new WeakMap<Model, Scope>();

/** A class neither reads nor changes the items of another in its table. */
export const entities: Feature<Context> = {
  isUsedBy: ({ entity, table }) => !!entity || table.keys.some(({ template }) => template),

  scope: (model) => scopes.get(model) ?? scopes.set(model, scopeOf(model)).get(model),

  write(plan, attempt, context) {
    const { model } = plan.target;
    // A class with no scope has no other guard against another tenant's item.
    const isWaived = plan.overwrites && (model.scope.length > 0 || typeof tenancyOf(context) !== 'object');
    if (isWaived || (plan.creates && plan.guards.some(({ reason }) => reason === 'exists'))) return plan;
    const ours = scopes.get(model)?.test ?? entityTest(model);
    const guards = keyGuards(plan, attempt);
    if (ours && needsItem(plan)) guards.push({ reason: 'missing', test: ours });
    else if (ours) guards.push({ reason: 'exists', test: anyOf([noItem(model), ours]), isOptional: hasOwnKeys(model) });
    return guards.length ? guarded(plan, ...guards) : plan;
  },
};
