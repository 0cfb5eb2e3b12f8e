import { describe } from '../errors';
import type { MarshallingOptions } from '../schema/attribute-options';
import { findSchema, labelOf } from '../schema/protocols';
import { readList, readMap, writeList, writeMap, writeSet } from './containers';
import { storedAs, type Converter } from './converter';
import { canonical, fitsNumber } from './decimal';
import { Fault } from './fault';
import { toBuffer } from './item';
import { binary, boolean, decimal, string } from './scalars';
import { foreignSpellings } from './spelling';
import {
  BinarySet,
  isBytes,
  isDate,
  isMap,
  isPlain,
  isRecord,
  isSet,
  NumberValue,
  NumberValueSet,
} from './value-classes';

const untyped = (value: unknown, holds: string, fix: string) =>
  new Fault(`it holds ${holds}, but its type is unknown. Add ${fix} to its declaration.`, value);

/** Converts a value by what it is, where no schema says what it should be. */
export function freeForm({ onEmpty, onInvalid, unwrapNumbers }: MarshallingOptions = {}): Converter {
  const isPlainNumber = (text: string) =>
    unwrapNumbers !== false &&
    (fitsNumber(text) || (unwrapNumbers && Math.abs(Number(text)) <= Number.MAX_SAFE_INTEGER));
  const self = () => converter;
  const setMember = onEmpty === 'omit' || onEmpty === 'nullify' ? freeForm({ onInvalid }) : undefined;
  const converter: Converter = {
    write(value, depth, meter) {
      meter.bytes += 1;
      if (value === null) return { NULL: true };
      if (typeof value === 'string' || isBytes(value)) {
        if (setMember && (typeof value === 'string' ? !value : !value.byteLength))
          return onEmpty === 'omit' ? undefined : { NULL: true };
        return (typeof value === 'string' ? string : binary).write(value, depth, meter);
      }
      if (typeof value === 'boolean') return boolean.write(value, depth, meter);
      if (Array.isArray(value)) return writeList(value, self, depth, meter, onEmpty === 'omit' || onInvalid === 'omit');
      if (typeof value === 'number' || typeof value === 'bigint' || NumberValue.isNumberValue(value))
        return decimal.write(value, depth, meter);
      if (isSet(value))
        return (
          writeSet([...value], () => setMember ?? converter, depth, meter) ??
          (onEmpty === 'omit' || onEmpty === 'leave' ? undefined : { NULL: true })
        );
      if (isMap(value) || (isRecord(value) && (isPlain(value) || Object.keys(value).length)))
        return writeMap(value, self, depth, meter);
      if (onInvalid === 'omit' && !isDate(value)) return undefined;
      if (isDate(value)) throw untyped(value, 'a Date', "{ type: 'Date' }");
      throw new Fault(
        `${isRecord(value) ? `an instance of ${labelOf(value)} with no properties` : describe(value)} cannot be stored. Convert it, or declare a Custom type.`,
        value,
      );
    },
    read(value) {
      if (value.S !== undefined) return value.S;
      if (value.N !== undefined) return isPlainNumber(value.N) ? Number(value.N) : new NumberValue(canonical(value.N));
      if (value.M) return readMap(value.M, converter, {});
      if (value.L) return readList(value.L, self);
      if (value.B !== undefined) return binary.read(value);
      if (value.SS) return new Set(value.SS);
      if (value.NS) return value.NS.every(isPlainNumber) ? new Set(value.NS.map(Number)) : new NumberValueSet(value.NS);
      if (value.BS) return new BinarySet(value.BS.map((B) => Buffer.from(toBuffer(B))));
      return value.BOOL ?? (value.NULL ? null : storedAs('a DynamoDB value', value));
    },
  };
  return converter;
}

/**
 * A property with neither a type nor type metadata. It refuses the values that metadata would have stored or
 * read back in another way.
 */
export function inferred(options: MarshallingOptions & { nullable?: boolean }): Converter {
  const any = freeForm(options);
  return {
    read(value) {
      if (value.NULL && !options.nullable) foreignSpellings.count++;
      return any.read(value);
    },
    write(value, depth, meter) {
      if (value === null && !options.nullable)
        throw untyped(
          value,
          'null',
          "{ nullable: true } to store it, or a type such as { type: 'String' } to leave it out,",
        );
      if (typeof value === 'bigint') throw untyped(value, 'a bigint', "{ type: 'BigInt' }");
      if (typeof value === 'object' && value) {
        if (isMap(value)) throw untyped(value, 'a Map', "{ type: 'Map', memberType }");
        if (isSet(value) && !value.size)
          throw untyped(value, 'an empty Set', "{ memberType: 'String' }, or its own kind of member,");
        if (isRecord(value) && !isPlain(value) && findSchema(value))
          throw untyped(value, 'a mapped instance', `embed(() => ${labelOf(value)})`);
      }
      return any.write(value, depth, meter);
    },
  };
}
