import { checkOptionNames, formatPath, InvalidSchemaError } from '../errors';
import { MAX_DEPTH, refuse } from '../marshaller/fault';
import { getEntry, type Path, type Properties } from '../marshaller/item';
import { shapeOfValue, typedMembers } from '../marshaller/members';
import { isRecord } from '../marshaller/value-classes';
import type { MappedClass } from '../schema/attribute-options';
import { outlines, type Outline } from '../schema/outline';
import type { ValueType } from '../schema/shape';
import { allowedPaths, checkHidden, namesHidden, NOT_ALLOWED } from './allow-list';
import { instanceOfPlain } from './json';
import { jsonTypeOf } from './json-forms';

/** Refuses a value of which the class cannot tell whether it is right. */
function checkTyped(type: ValueType, value: unknown, where: string, depth = 0): void {
  if (value == null || depth > MAX_DEPTH) return;
  if (type.kind !== 'Custom' && !jsonTypeOf(type))
    throw new InvalidSchemaError(
      type.options,
      `${where} has no known type, so its value cannot be checked. Give it one, such as { type: 'String' }.`,
    );
  const shape = shapeOfValue(type, value);
  for (const [as, member, step] of typedMembers(type, value)) {
    if (!shape) checkTyped(as, member, `${where}[]`, depth + 1);
    else if (shape.byProperty.get(step as string)?.writable && as.options.computed === undefined)
      checkTyped(as, member, formatPath(where, [step]), depth + 1);
  }
}

/** Where `allow` names a property that is not hidden, it lists all that the data may set. */
function checkListed({ shape, label }: Outline, data: Properties, paths: Path[]): void {
  const isHidden = (path: Path) => namesHidden(shape, path);
  const stray = paths.find(
    (path) => !isHidden(path) && !(path.length === 1 && shape.byProperty.has(path[0] as string)),
  );
  if (stray)
    throw new InvalidSchemaError(
      stray,
      `${formatPath(label, stray)} cannot be allowed: it is neither a property of the class nor a hidden one inside it.`,
    );
  if (paths.length && paths.every(isHidden)) return;
  for (const { property, writable } of shape.fields)
    if (
      writable &&
      getEntry(data, property) !== undefined &&
      !paths.some((path) => path.length === 1 && path[0] === property)
    )
      refuse(label, [property], NOT_ALLOWED);
}

/**
 * The inverse of `toPlain`. It takes only mapped properties and checks their types. Rules are checked on writing. A hidden
 * value is refused unless `allow` names it. If `allow` names other properties too, the rest are refused as well.
 *
 * @example
 * ```ts
 * const user = fromPlain(User, body, { allow: ['password'] });
 * ```
 */
export function fromPlain<T>(
  type: MappedClass<T>,
  data: unknown,
  options?: { allow?: readonly string[] | undefined },
): T {
  const model = outlines.ofClass(type);
  checkOptionNames('fromPlain', options, { allow: true });
  const paths = allowedPaths(model, options?.allow ?? []);
  if (isRecord(data)) {
    if (options?.allow) checkListed(model, data, paths);
    checkHidden(model, data, paths);
    checkTyped(model.root, data, model.label);
  }
  return instanceOfPlain(model, data) as T;
}
