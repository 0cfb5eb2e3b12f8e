// Between the plain values of a description and the objects that a program hands to the mapper.

import { BinarySet, NumberValue } from 'dynamapper';
import { entriesOf, isArray, isObject, mapValues, memberOf, shapeOf, TAG } from './description';
import { sorted } from './draw-value';
import { Box } from './user-functions';

/** The class that was declared for the `fields` of each Document node. */
export const classes = new WeakMap();
export const classOf = (shape) => classes.get(shape.fields);

const numbersIn = (text) => text.split(',').map(Number);

export function toUser(node, value) {
  if (value === undefined || value === null) return value;
  if (isObject(node)) {
    const shape = shapeOf(node, value[TAG]);
    return Object.assign(new (classOf(shape))({}), toUserFields(shape, value));
  }
  switch (node.type) {
    case 'List':
    case 'Tuple':
      return value.map((each, at) => toUser(memberOf(node, at), each));
    case 'Record':
      return mapValues(value, (each) => toUser(node.member, each));
    case 'Map':
      return new Map(entriesOf(value).map(([key, each]) => [key, toUser(node.member, each)]));
    case 'Set':
      return new (node.of === 'Binary' ? BinarySet : Set)(value.map((each) => toUser({ type: node.of }, each)));
    case 'Decimal':
      return new NumberValue(value);
    case 'Binary':
      return Buffer.from(value, 'hex');
    case 'Vector':
      return value.startsWith('-') ? numbersIn(value) : new Float32Array(numbersIn(value));
    case 'Date':
      return new Date(value);
    case 'Box':
      return new Box(value);
    default:
      return typeof value === 'object' ? JSON.parse(JSON.stringify(value)) : value;
  }
}

export function toUserFields(shape, { [TAG]: _, ...values }) {
  return mapValues(values, (value, name) => toUser(shape.fields[name], value));
}

export function fromUser(node, value) {
  if (node.role === 'unmapped') return undefined;
  if (value === undefined || value === null) return value;
  if (isObject(node)) {
    const tag = Object.keys(node.members ?? {}).find((each) => value instanceof classOf(node.members[each]));
    return { [TAG]: tag, ...mapValues(shapeOf(node, tag).fields, (field, name) => fromUser(field, value[name])) };
  }
  switch (node.type) {
    case 'List':
    case 'Tuple':
      return value.map((each, at) => fromUser(memberOf(node, at), each));
    case 'Record':
      return mapValues(value, (each) => fromUser(node.member, each));
    case 'Map':
      return mapValues(Object.fromEntries(value), (each) => fromUser(node.member, each));
    case 'Set':
      return sorted([...value].map((each) => fromUser({ type: node.of }, each)));
    case 'Decimal':
      return value.toString();
    case 'Binary':
      return Buffer.from(value).toString('hex');
    case 'Vector':
      return Array.from(value, (each: number) => Number(each.toPrecision(6))).join();
    case 'Date':
      return value.getTime();
    case 'Box':
      return value.read();
    default:
      return typeof value === 'object' ? JSON.parse(JSON.stringify(value)) : value;
  }
}

/** The form in which a JSON file holds a value. */
export function toJson(node, value) {
  if (value === null) return value;
  if (isObject(node)) {
    const { fields } = shapeOf(node, value[TAG]);
    return mapValues(value, (each, name) => (name === TAG ? each : toJson(fields[name], each)));
  }
  if (isArray(node)) return value.map((each, at) => toJson(memberOf(node, at), each));
  if (node.member) return mapValues(value, (each) => toJson(node.member, each));
  if (node.type === 'Set') return value.map((each) => toJson({ type: node.of }, each));
  if (node.type === 'Binary') return Buffer.from(value, 'hex').toString('base64');
  if (node.type === 'Vector') return numbersIn(value);
  if (node.type === 'Date') return new Date(value).toISOString();
  return node.type === 'BigInt' ? String(value) : value;
}
