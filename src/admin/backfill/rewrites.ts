import { checkArgument, formatPath, InvalidValueError, nearestName, quote, shorten } from '../../errors';
import { derivedKeysOf } from '../../keys/index-keys';
import { isHiddenKey } from '../../keys/table-key';
import { sameValue } from '../../marshaller/compare';
import { getEntry, toWire, type Item, type Path, type Value } from '../../marshaller/item';
import { memberTypeAt, shapeOfStored } from '../../marshaller/members';
import { mayHoldSecret, pathForErrors } from '../../marshaller/redact';
import type { Model } from '../../schema/model';
import { ANY, shapesOf, typesIn, type ValueType } from '../../schema/shape';

// A stored value changes or goes only if `rewrite` names it: an index key by its attribute, a computed value or a getter by
// its property, and one inside an attribute by both properties, as in `lines.total`.

function namesOf(model: Model): string[] {
  const fields = model.shape.fields.filter((field) => !model.keyFields.includes(field));
  const properties = fields.flatMap(({ property, type, writable }) => {
    if (type.options.computed || !writable) return [property];
    const inner = typesIn(type).flatMap(shapesOf);
    return inner.flatMap(({ computed }) => computed.map((field) => `${property}.${field.property}`));
  });
  return [...derivedKeysOf(model).map(({ name }) => name), ...properties];
}

export function checkRewrite(models: Model[], rewrite: readonly string[]): void {
  const isList = Array.isArray(rewrite) && rewrite.every((name) => typeof name === 'string');
  checkArgument(isList, rewrite, 'backfill: rewrite must be a list of names');
  const known = [...new Set(models.flatMap(namesOf))];
  const stray = rewrite.find((name) => !known.includes(name));
  if (stray === undefined) return;
  const nearest = nearestName(stray, known);
  const advice = nearest ? `Did you mean ${nearest}?` : `The classes derive ${known.join(', ') || 'nothing'}.`;
  throw new InvalidValueError(stray, `There is no index key, computed value or getter ${quote(stray)}. ${advice}`);
}

interface Rewrite {
  path: Path;
  was: Value;
  is: Value | undefined;
}

type Versions = [was: Value | undefined, is: Value | undefined, former: Value | undefined];

function rewritesIn(model: Model, type: ValueType, versions: Versions, path: Path): Rewrite[] {
  const [was, is, former] = versions;
  if (!was || was.NULL || sameValue(was, is) || sameValue(was, former)) return [];
  if (type.options.computed || (path.length === 1 && namesOf(model).includes(String(path[0]))))
    return [{ path, was, is }];
  const membersOf = (value: Value | undefined) => (value?.M ?? value?.L ?? {}) as Item;
  const shape = shapeOfStored(type, was);
  return Object.keys(membersOf(was)).flatMap((name) => {
    const field = shape?.fields.find((each) => each.name === name);
    const step = field?.property ?? (was.L ? Number(name) : name);
    const members = versions.map((value) => getEntry(membersOf(value), name)) as Versions;
    return rewritesIn(model, field?.type ?? (shape ? ANY : memberTypeAt(type, step)), members, [...path, step]);
  });
}

const nameOf = ({ path }: Rewrite) => (path.length > 1 ? `${path[0]}.${path.at(-1)}` : String(path[0]));

const show = (value: Value) => shorten(value.N ?? JSON.stringify(value.S ?? value.BOOL ?? toWire({ value }).value));

function describeRewrite(model: Model, { path, was, is }: Rewrite): string {
  const place = formatPath('', pathForErrors(model.root, path));
  if (mayHoldSecret(model.root, path) || isHiddenKey(model, String(path[0])))
    return `${place}, which is hidden or encrypted, would ${is ? 'change' : 'be removed'}.`;
  return `${place} is ${show(was)}, and would ${is ? `become ${show(is)}` : 'be removed'}.`;
}

/** Refuses `after` if it replaces a value of `stored` that is not named, and that `former` does not have too. */
export function checkOnlyAdds(model: Model, stored: Item, after: Item, former: Item, rewrite: readonly string[]): void {
  const all = rewritesIn(model, model.root, [{ M: stored }, { M: after }, { M: former }], []);
  const unnamed = all.filter((each) => !rewrite.includes(nameOf(each)));
  if (!unnamed.length) return;
  // A list may hold thousands, so the first stands for all of its name.
  const names = [...new Set(unnamed.map(nameOf))];
  const firsts = names.flatMap((name) => unnamed.find((each) => nameOf(each) === name) ?? []);
  const flags = names.map((name) => `--rewrite ${name}`).join(' ');
  const changes = firsts.map((each) => describeRewrite(model, each)).join(' ');
  throw new InvalidValueError(undefined, `${changes} To allow that, pass ${flags}.`);
}
