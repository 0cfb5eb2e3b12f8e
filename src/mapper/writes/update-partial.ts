import { absent, type Test } from '../../expressions/nodes';
import type { Change } from '../../expressions/parse-changes';
import { refuseAt } from '../../expressions/places';
import { extentOf, type Coverage } from '../../lifecycle/coverage';
import { hydrate, type OpenSnapshot } from '../../lifecycle/hydrate';
import { storedKey } from '../../keys/table-key';
import { partsIn } from '../../lifecycle/key-parts';
import { picture, seenOf } from '../../lifecycle/seen';
import { andThen } from '../../lifecycle/waiting';
import { valueAt, type Item, type Properties } from '../../marshaller/item';
import type { Call } from './call';
import { CREATED_ONCE, isManaged } from './changes';
import { unchanged } from './guards';
import { planPatch } from './patch';
import type { Write } from './plan';
import { advancing, changesSince, copyForHooks } from './read-instance';
import { memberOf } from '../../marshaller/members';

// `update` of an instance that was read with a projection, or from a narrow index. Its changes are a patch, which reads
// what else they need, on the condition that they replace what the instance was shown.

/** Whether a change would replace more than a single value that the caller has named. */
function isBulky(instance: Properties, { place, value }: Change): boolean {
  const holder = place.properties.slice(0, -1).reduce<unknown>(memberOf, instance);
  // A new object brings its constructor's initial values, which say nothing of what was not read.
  return (
    !!picture(place.type, value).members || place.type.kind === 'Custom' || (holder !== instance && !seenOf(holder))
  );
}

export function updateOfPartial(call: Call, instance: Properties, snapshot: OpenSnapshot, skipsUnset: boolean): Write {
  const { model, condition, returns = 'new' } = call;
  const { item } = snapshot;
  const coverage = snapshot.coverage as Coverage;
  const changes = changesSince(model, instance, snapshot).filter(
    ({ place: { field, path }, kind }) =>
      !(field && isManaged(field)) && !(skipsUnset && kind === 'remove' && path.length === 1),
  );

  for (const { place } of changes) {
    const { path, type } = place;

    if (type.options.timestamp === 'created' && path.length === 1) refuseAt(place, CREATED_ONCE);
    if (extentOf(coverage, path) === 'part' && valueAt(item, path))
      refuseAt(place, 'only a part of it was read, so saving it would erase the rest. Read it whole, or use patch.');
  }
  const read = changes.map(({ place }) => place.path).filter((path) => extentOf(coverage, path) === 'all');
  const unread = changes.filter((change) => !read.includes(change.place.path) && isBulky(instance, change));
  const asRead = unchanged(
    model,
    item,
    changes.length ? read : [...coverage.whole].filter((name) => name !== model.version?.name),
    'changed',
  );

  function editsFor(stored: Item | undefined): [Change[], Test[]] {
    const erased = unread.find(({ place }) => !(valueAt(stored, place.path) ?? { NULL: true }).NULL);
    if (erased)
      refuseAt(erased.place, 'it was not read, so saving it would erase the stored value. Read it too, or use patch.');
    return [changes, stored ? [] : unread.map(({ place }) => absent(place.path))];
  }

  const address = { key: storedKey(model, item), parts: partsIn(model, item) };
  const expectation = call.expectation();
  const saved = { copy: copyForHooks(model, instance), first: () => hydrate(model, item, snapshot) };
  const advance = advancing(model, instance, snapshot);
  return call.write((attempt) => {
    const target = { model, table: attempt.table, ...address };
    const patch = {
      target,
      visibility: call.visibility(attempt.now),
      condition,
      returns,
      expectation,
      editsFor,
      saved,
    };
    return andThen(
      planPatch(attempt, { ...patch, upsert: false, guards: [{ ...asRead, brief: undefined }] }),
      (plan) => ({
        ...plan,
        onApplied: () => advance(plan.actions),
      }),
    );
  });
}
