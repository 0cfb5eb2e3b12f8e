import { describe, InvalidValueError } from '../../errors';
import { operandValue } from '../../expressions/bind-operand';
import { holds } from '../../expressions/evaluate';
import { AttributeValue } from '../../expressions/literals';
import { placeOfSteps, type Place } from '../../expressions/places';
import { keyFromParts, withRecoveredParts } from '../../keys/table-key';
import { decode } from '../../lifecycle/hydrate';

import { writeParts } from '../../lifecycle/key-parts';
import { compare, identity } from '../../marshaller/compare';
import { refuse } from '../../marshaller/fault';
import { getEntry, setEntry, typeOf, type Item, type Properties, type Value } from '../../marshaller/item';
import { isRecord } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import { ANY, type Field } from '../../schema/shape';
import type { Context } from '../context';
import { decodeCursor, type Cursor, type Position } from './cursor';
import type { ReadPlan } from './plan';
import type { Read } from './read';
import { firstKey, learnFromKey, withKeyNames } from './unmarked-keys';

function placeOfAttribute({ shape }: Model, name: string): Place {
  return placeOfSteps(shape, [shape.fields.find((field) => field.name === name)?.property ?? name], false);
}

/** The most natural form of a value that gives the same stored value back. */
function faithful(place: Place, value: Value): unknown {
  for (const type of [place.type, ANY]) {
    try {
      const read = decode(type, value)[0];
      if (identity(operandValue(place, place.type, read)) === identity(value)) return read;
    } catch {
      // A read can stop at the key of a row that is not the class's.
    }
  }
  return new AttributeValue(value);
}

/** A stored key as properties. A key that a template builds is given too, since its parts may not bring it back. */
export function keyProperties(model: Model, key: Item): Properties {
  const properties: Properties = {};
  for (const [name, value] of Object.entries(withRecoveredParts(model, key))) {
    const place = placeOfAttribute(model, name);
    setEntry(properties, place.properties[0] as string, faithful(place, value));
  }
  return properties;
}

function keyOfProperties({ models, layout }: ReadPlan, given: unknown): Item {
  const { positionKeys } = layout;
  const model = models[0]!;
  if (!isRecord(given))
    refuse(model.label, [], `a start key is an object of key properties, not ${describe(given)}.`, given);
  const declared = [...model.table.keys, ...(layout.index?.keys ?? [])];
  const key: Item = {};
  // A default would name some other row than the one to start after.
  const isGiven = ({ property, type }: Field) => getEntry(given, property) != null || !!type.options.computed;
  for (const name of positionKeys ??
    Object.keys(given).map((property) => model.shape.byProperty.get(property)?.name ?? property)) {
    const place = placeOfAttribute(model, name);
    const value = getEntry(given, place.properties[0] as string);
    const attribute = declared.find((each) => each.name === name);
    if (value != null) setEntry(key, name, operandValue(place, place.type, value));
    else if (attribute?.parts.every(isGiven))
      Object.assign(
        key,
        keyFromParts(model, writeParts(model, given, attribute.parts), {
          ...(layout.index ?? model.table),
          hash: [attribute],
          keys: [attribute],
        }),
      );
    else
      refuse(
        model.label,
        [attribute?.parts.find((part) => !isGiven(part))?.property ?? place.properties[0]!],
        'it is missing from the start key, which needs the keys of both the index and the table.',
      );
  }
  return key;
}

/** Whether DynamoDB takes a key as the start of this read. */
function fits({ models, layout, selection }: ReadPlan, key: Item): boolean {
  const { table, keyNames } = models[0]!;
  const declared = [...table.keys, ...(layout.index?.keys ?? [])];
  const hasExactly = (names: string[]) => Object.keys(key).sort().join() === names.toSorted().join();
  // The scan of a table can complete a position that was taken before an unmarked range key was known.
  const isCompletable = !selection && !layout.name && hasExactly(keyNames);
  return (
    (!layout.positionKeys || hasExactly(layout.positionKeys) || isCompletable) &&
    declared.every(({ name, scalar }) => !scalar || typeOf(getEntry(key, name)!) === scalar) &&
    (!selection || holds(selection.test, key) || (!!selection.span && holds(selection.span.around, key)))
  );
}

/** The attributes of each position that a read resumes from, as far as they are not parts of a template. */
function attributesOfStart({ config }: Context, { segments = 1, options }: Read, plan: ReadPlan): string[][] {
  const { cursor, startKey, scanState } = options;
  if (cursor != null) {
    const { positions } = decodeCursor(cursor, plan, segments, config.cursorSecret, () => true);
    return positions.filter((position) => typeof position === 'object').map((key) => Object.keys(key));
  }
  const { shape, templates } = plan.models[0]!;
  const isPart = (name: string) => templates.some(({ parts }) => parts.some(({ property }) => property === name));
  const attributeOf = (name: string) => (isPart(name) ? [] : (shape.byProperty.get(name)?.name ?? name));
  const keys = scanState ? Array.from(scanState, (state) => state?.lastEvaluatedKey) : [startKey];
  return keys.filter(isRecord).map((key) => Object.keys(key).flatMap(attributeOf));
}

/** Asks the table for its keys, where the start of a read may hold or need one that the class does not mark. */
export async function planForStart(context: Context, read: Read, plan: ReadPlan): Promise<ReadPlan> {
  const { positionKeys, name } = plan.layout;
  const starts = attributesOfStart(context, read, plan);
  if (!positionKeys || !starts.length) return plan;
  const longer = starts.find((names) => names.some((each) => !positionKeys.includes(each)));
  const isQueryOfTable = !!plan.selection && !name;
  if (!longer && !isQueryOfTable) return plan;
  const key = await firstKey(context, read, plan, read.options.abortSignal);
  if (key) return learnFromKey(context, read, plan, key);
  // With no row left to show the keys, a cursor is taken at its word.
  return longer && read.options.cursor != null ? withKeyNames(context, read, plan, longer) : plan;
}

function givenStart({ config }: Context, plan: ReadPlan, { segments = 1, options }: Read): Cursor {
  const { cursor, startKey, scanState } = options;
  if (cursor != null) return decodeCursor(cursor, plan, segments, config.cursorSecret, (key) => fits(plan, key));
  if (scanState && scanState.length !== segments) {
    throw new InvalidValueError(
      scanState,
      `scanState has ${scanState.length} segments, and the scan has ${segments}. They must be the same.`,
    );
  }
  const positions = Array.from({ length: segments }, (_, at): Position => {
    const { initialized, lastEvaluatedKey } = scanState?.[at] ?? { lastEvaluatedKey: startKey };
    if (lastEvaluatedKey) return keyOfProperties(plan, lastEvaluatedKey);
    return initialized ? 'end' : 'start';
  });
  return { backward: false, positions };
}

/** Where each segment of a read starts. */
export function startOf(context: Context, plan: ReadPlan, read: Read): Cursor {
  const start = givenStart(context, plan, read);
  const {
    backward,
    positions: [key],
  } = start;
  const { span, test } = plan.selection ?? {};
  if (!span || typeof key !== 'object' || holds(test!, key) || !holds(span.around, key)) return start;
  // DynamoDB refuses to start outside the key condition, where a cursor of an earlier version may stand.
  const isBelow = compare(getEntry(key, span.name), span.bounds.lower) < 0;
  const isAscending = (read.options.scanIndexForward !== false) !== backward;
  return { backward, positions: [isBelow === isAscending ? 'start' : 'end'] };
}
