import { holds } from '../../expressions/evaluate';
import { absent, allOf, anyOf, is } from '../../expressions/nodes';
import { withRecoveredParts } from '../../keys/table-key';
import { writeValue } from '../../lifecycle/save';
import type { Feature, Fixed } from '../../mapper/feature';
import { refuseOtherThanFixed } from '../../mapper/fixed-values';
import type { Scope } from '../../mapper/visibility';
import { assuming, needsItem, noItem } from '../../mapper/writes/guards';
import { deleteOfMissing } from '../../mapper/writes/missing';
import { guarded, type Plan } from '../../mapper/writes/plan';
import { sameValue } from '../../marshaller/compare';
import { refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import { spellsApart } from '../../schema/resolve-keys';
import type { Field } from '../../schema/shape';

/** The values of a scope, or `'all'` for a mapper that has given its scope up. */
export type Tenancy = Readonly<Properties> | 'all' | undefined;

/** Whether no two values of a property can give one key of the table. */
const isInKey = ({ table }: Model, field: Field) => table.keys.some((key) => spellsApart(key, field));

function scopeOf(model: Model, fixed: Fixed[]): Scope {
  const [inKey, others] = [true, false].map((wanted) =>
    fixed.filter(({ field }) => isInKey(model, field) === wanted),
  ) as [Fixed[], Fixed[]];
  // An item may hold a part of its key in that key alone.
  const inTemplate = inKey.filter(({ field }) => !model.keyNames.includes(field.name));
  const testOf = (each: Fixed) => {
    const path = [each.field.name];
    return inTemplate.includes(each) ? anyOf([is(path, each.stored), absent(path)]) : is(path, each.stored);
  };
  return {
    attributes: others.map(({ field }) => field.name),
    judge(row, wasRead) {
      const whole = inTemplate.length ? withRecoveredParts(model, row) : row;
      const read = others.filter(({ field }) => wasRead(field.name));
      const isOurs =
        inKey.every(({ field, stored }) => sameValue(getEntry(whole, field.name), stored)) &&
        read.every(({ field, stored }) => sameValue(getEntry(row, field.name), stored));
      return !isOurs ? 'hidden' : read.length < others.length ? 'unsure' : 'shown';
    },
    test: allOf(fixed.map(testOf)),
    isExact: !inTemplate.length,
    freesKey: false,
    isSecret: true,
    whyHidden: () => undefined,
    whyTaken: 'already exists.',
  };
}

/** Whatever a call was given, what it stores is within the scope. */
function checkStays({ target, kind, item, actions, creates }: Plan, fixed: Fixed[]): void {
  const { model, parts } = target;
  for (const { field, stored } of fixed) {
    const given =
      kind === 'Put' || model.keyFields.includes(field)
        ? [getEntry(item ? withRecoveredParts(model, item) : parts, field.name)]
        : [];
    const set = actions.filter(({ path }) => path[0] === field.name);
    for (const { verb, operand } of set) {
      // An upsert sets the parts of its key where they are absent.
      const value = operand?.kind === 'call' && model.keyFields.includes(field) ? operand.operands[1] : operand;
      given.push(verb === 'SET' && value?.kind === 'value' ? value.value : undefined);
    }
    if ((creates && !given.length) || !given.every((value) => sameValue(value, stored)))
      refuseOtherThanFixed(model, field);
  }
}

/** A class with a scope has only the items of the mapper's. Those of any other are missing to it, and safe from it. */
export function tenants(tenancy: Tenancy): Feature & { tenancy: Tenancy } {
  const known = new WeakMap<Model, [Fixed[], Scope]>();

  function resolved(model: Model): [Fixed[], Scope] {
    if (known.has(model)) return known.get(model)!;
    const { label, scope } = model;
    const fixed = scope.map((field): Fixed => {
      const { property, type } = field;
      const value = tenancy && getEntry(tenancy as Properties, property);
      const problem = tenancy
        ? 'every call needs it in its scope, which this one lacks.'
        : `every call needs it in its scope. Call mapper.scope({ ${property} }), or for administration mapper.unscoped().`;
      const stored = value === undefined ? undefined : writeValue(label, [property], type, value);
      return stored && stored.S !== '' ? { field, value, stored } : refuse(label, [property], problem);
    });
    return known.set(model, [fixed, scopeOf(model, fixed)]).get(model)!;
  }

  return {
    tenancy,
    isUsedBy: ({ scope }) => tenancy !== 'all' && scope.length > 0,
    fixed: (model) => resolved(model)[0],
    scope: (model) => resolved(model)[1],

    write(plan, attempt) {
      const { model } = plan.target;
      const [fixed] = resolved(model);
      checkStays(plan, fixed);
      const others = fixed.filter(({ field }) => !isInKey(model, field));
      if (!others.length) return plan;
      const ours = allOf(others.map(({ field, stored }) => is([field.name], stored)));
      if (needsItem(plan)) return guarded(plan, { reason: 'missing', test: ours });
      const isFree = anyOf([noItem(model), ours]);
      if (plan.kind === 'Put' || plan.kind === 'Update') return guarded(plan, { reason: 'exists', test: isFree });
      const stored = attempt.mayGuess ? undefined : attempt.read(plan);
      if (!holds(isFree, stored?.row)) return deleteOfMissing(plan);
      return { ...guarded(plan, assuming(isFree)), passesMissing: !stored || !!stored.item };
    },
  };
}
