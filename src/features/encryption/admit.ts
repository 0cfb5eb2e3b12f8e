import { actionOf } from '../../expressions/bind-change';
import { pathsIn } from '../../expressions/nodes';
import { refuseAt } from '../../expressions/places';
import type { Asked } from '../../mapper/feature';
import { refuse } from '../../marshaller/fault';
import type { Path } from '../../marshaller/item';
import type { Model } from '../../schema/model';
import type { Field } from '../../schema/shape';

export const encryptedAt = ({ encrypted }: Model, [attribute]: Path): Field | undefined =>
  encrypted.find(({ name }) => name === attribute);

/** Refuses a test of an encrypted attribute, whose operand would be sent in the clear, and a copy of one to a place that is not. */
export function admit(model: Model, { test, changes = [] }: Asked): void {
  const firstSecret = (paths: Path[]) => paths.flatMap((path) => encryptedAt(model, path) ?? [])[0];
  const tested = firstSecret(pathsIn(test));
  if (tested)
    refuse(
      model.label,
      [tested.property],
      'it is encrypted, so no condition or filter can test it. Check it in your own code, as mutate lets you.',
    );

  for (const change of changes.filter(({ place }) => !encryptedAt(model, place.path))) {
    const operand = change.isStored ? actionOf(model.shape, change, { meter: { bytes: 0 } })?.operand : undefined;
    const copied = firstSecret([...pathsIn(operand), change.source?.path ?? []]);
    if (copied)
      refuseAt(change.place, `it is not encrypted, so it cannot take its value from ${copied.property}, which is.`);
  }
}
