import { formatOf, roundingOf } from '../schema/dates';
import type { ScalarKind, ValueType } from '../schema/shape';
import { NUMBER_BYTES, storedAs, UNIT_BYTES, type Converter } from './converter';
import { canonical, fitsNumber } from './decimal';
import { Fault, mismatch, type Meter } from './fault';
import { toBuffer, withOwnBytes, type Value } from './item';
import { checkMarshalled } from './marshalled';
import { foreignSpellings, parseStoredDate } from './spelling';
import { isBytes, isDate, NumberValue } from './value-classes';
import { vector } from './vector';

function writeNumber(text: string, meter: Meter): Value {
  meter.bytes += NUMBER_BYTES;
  return { N: canonical(text) };
}

function readNumber(text: string, exact?: boolean): number {
  const number = Number(text);
  if ((exact || !(Math.abs(number) <= Number.MAX_SAFE_INTEGER)) && !fitsNumber(text)) {
    throw new Fault(
      "a number cannot hold the stored value exactly. Declare it with { type: 'BigInt' } or { type: 'Decimal' }.",
    );
  }
  if (text.length > 15 && String(number) !== text && !fitsNumber(text)) foreignSpellings.count++;
  return number;
}

export const string: Converter = {
  write(value, _, meter) {
    if (typeof value !== 'string') throw mismatch('a string', value);
    meter.bytes += value.length * UNIT_BYTES;
    return { S: value };
  },
  // The archived mapper stored empty strings and bytes as NULL.
  read: (value) => value.S ?? (value.NULL ? '' : storedAs('a string', value)),
};

export const binary: Converter = {
  write(value, _, meter) {
    if (typeof value !== 'string' && !isBytes(value)) throw mismatch('bytes', value);
    // The request is built later, and by then the caller may have reused its buffer.
    const B = typeof value === 'string' ? Buffer.from(value) : Buffer.from(toBuffer(value));
    meter.bytes += B.byteLength;
    return { B };
  },
  // A copy, since the instance's snapshot holds the stored bytes.
  read: (value) =>
    value.B !== undefined ? Buffer.from(toBuffer(value.B)) : value.NULL ? Buffer.alloc(0) : storedAs('bytes', value),
};

export const boolean: Converter = {
  write(value, _, meter) {
    if (typeof value !== 'boolean') throw mismatch('a boolean', value);
    meter.bytes += 1;
    return { BOOL: value };
  },
  read: (value) => value.BOOL ?? storedAs('a boolean', value),
};

const number = ({ options: { exact } }: ValueType): Converter => ({
  write(value, _, meter) {
    if (NumberValue.isNumberValue(value)) value = readNumber(canonical(value.value), true);
    if (typeof value !== 'number') throw mismatch('a number', value);
    if (exact && Math.abs(value) > Number.MAX_SAFE_INTEGER && Number.isFinite(value)) {
      throw new Fault("a number this large may already be rounded. Declare it with { type: 'BigInt' }.", value);
    }
    if (!Number.isSafeInteger(value)) return writeNumber(String(value), meter);
    meter.bytes += NUMBER_BYTES;
    return { N: String(value) };
  },
  read: (value) => readNumber(value.N ?? storedAs('a number', value), exact),
});

const bigint: Converter = {
  write(value, _, meter) {
    if (typeof value !== 'bigint' && !Number.isSafeInteger(value)) throw mismatch('a bigint', value);
    return writeNumber(String(value), meter);
  },
  read(value) {
    const text = canonical(value.N ?? storedAs('a number', value));
    if (text.includes('.'))
      throw new Fault("a bigint cannot hold the stored fraction. Declare it with { type: 'Decimal' }.");
    return BigInt(text);
  },
};

export const mayBeRounded = (value: number): Fault =>
  new Fault('a number with so many digits may already be rounded. Give its digits as text.', value);

export const decimal: Converter = {
  write(value, _, meter) {
    if (NumberValue.isNumberValue(value)) return writeNumber(value.value, meter);
    if (!['number', 'bigint', 'string'].includes(typeof value)) throw mismatch('a NumberValue', value);
    return writeNumber(String(value), meter);
  },
  read: (value) => new NumberValue(canonical(value.N ?? storedAs('a number', value))),
};

const exactDecimal: Converter = {
  write(value, depth, meter) {
    if (typeof value === 'number' && Number.isFinite(value) && Math.abs(value) > Number.MAX_SAFE_INTEGER)
      throw mayBeRounded(value);
    return decimal.write(value, depth, meter);
  },
  read: decimal.read,
};

/** Up to here a double holds every millisecond of a time in seconds. */
const EXACT_SECONDS = 1e12;

function date(type: ValueType): Converter {
  const format = formatOf(type);
  const unit = format === 'millis' ? 1 : 1000;
  const round = roundingOf(type);
  function writeEpoch(time: number, meter: Meter): string {
    const count = time / unit;
    if (Number.isInteger(count)) return String(count);
    if (type.cutFor === 'key') meter.hasCutKey = true;
    if (round) return String(round(count));
    return Math.abs(count) < EXACT_SECONDS ? String(count) : canonical(`${time}e-3`);
  }
  function readEpoch(value: Value): Date {
    const text = value.N ?? storedAs(`a date in epoch ${format}`, value);
    const count = Number(text);
    if (Number.isInteger(count)) return new Date(count * unit);
    const time = Math.round(
      unit === 1 || Math.abs(count) < EXACT_SECONDS ? count * unit : Number(`${canonical(text)}e3`),
    );
    if (round || time / unit !== count) foreignSpellings.count++;
    return new Date(time);
  }
  return {
    write(value, _, meter) {
      const given = isDate(value)
        ? value
        : typeof value === 'number'
          ? new Date(Math.round(value * unit))
          : typeof value === 'string'
            ? new Date(value)
            : undefined;
      if (!given) throw mismatch('a Date', value);
      const time = given.getTime();
      if (Number.isNaN(time)) throw new Fault('it is not a valid date.', value);
      meter.bytes += 27;
      return format === 'iso' ? { S: given.toISOString() } : { N: writeEpoch(time, meter) };
    },
    read(value) {
      const read = format === 'iso' ? parseStoredDate(value.S ?? storedAs('an ISO date', value)) : readEpoch(value);
      if (Number.isNaN(read.getTime())) throw new Fault('the stored value is not a valid date.');
      return read;
    },
  };
}

const nothing: Converter = {
  write(value, _, meter) {
    if (value !== null) throw mismatch('null', value);
    meter.bytes += 1;
    return { NULL: true };
  },
  read: (value) => (value.NULL ? null : storedAs('NULL', value)),
};

const custom = ({ options: { marshall, unmarshall } }: ValueType): Converter => ({
  write(value, depth, meter) {
    const result = marshall!(value);
    return result === undefined ? undefined : checkMarshalled(result, depth, meter);
  },
  read: (value) => unmarshall!(withOwnBytes(value)),
});

export const SCALARS: Record<ScalarKind, (type: ValueType) => Converter> = {
  String: () => string,
  Number: number,
  BigInt: () => bigint,
  Decimal: () => exactDecimal,
  Boolean: () => boolean,
  Binary: () => binary,
  Date: date,
  Null: () => nothing,
  Vector: vector,
  Custom: custom,
};
