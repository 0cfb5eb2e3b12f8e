import type { Model } from '../schema/model';
import type { Field } from '../schema/shape';

const MAY_BE_NUMBER = ['Number', 'BigInt', 'Decimal', 'Any', 'Inferred'];

/** TTL is a setting of the table. It also deletes by a property that another class stores as seconds under its name. */
export function undeclaredTtl(model: Model, models: Model[]): Field | undefined {
  const name = model.ttl ? undefined : models.find(({ ttl }) => ttl)?.ttl!.name;
  return model.shape.fields.find(({ name: own, type: { kind, options } }) => {
    if (own !== name) return false;
    if (kind === 'Custom') return (options.attributeType ?? 'N') === 'N';
    return kind === 'Date' ? (options.format ?? 'seconds') === 'seconds' : MAY_BE_NUMBER.includes(kind);
  });
}

/** Says which classes lose their items to a TTL that they do not declare, if any do. */
export function ttlSideEffect(models: Model[]): string | undefined {
  const places = models.flatMap((model) => {
    const field = undeclaredTtl(model, models);
    return field ? `${model.label}.${field.property}` : [];
  });
  if (!places.length) return undefined;
  return `The table's TTL also deletes items by ${places.join(' and ')}. Declare that as a TTL, or store it under another name.`;
}
