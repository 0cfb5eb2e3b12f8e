import type { Shape, ValueType } from '../schema/shape';
import { generateCodec } from './codec-source';
import { constructFrom, instantiate } from './construct';
import { nameBytes, type Codec, type Converter } from './converter';
import { within } from './fault';
import { getEntry, pick, setEntry, type Item } from './item';
import { foreignSpellings } from './spelling';

export function buildCodec(shape: Shape, converterFor: (type: ValueType) => Converter): Codec {
  const converters = shape.fields.map(({ type }) => converterFor(type));
  return (shape.construct ? undefined : generateCodec(shape, converters)) ?? loopingCodec(shape, converters);
}

function loopingCodec(shape: Shape, converters: Converter[]): Codec {
  return {
    write(instance, depth, meter) {
      const item: Item = {};
      shape.fields.forEach(({ property, name }, index) => {
        try {
          const value = getEntry(instance, property);
          const written = value === undefined ? undefined : converters[index]!.write(value, depth, meter);
          if (!written) return;
          meter.bytes += nameBytes(name);
          setEntry(item, name, written);
        } catch (error) {
          throw within(error, property, instance);
        }
      });
      return item;
    },
    read(item, extras, initial) {
      const instance = instantiate(shape);
      let mapped = 0;
      shape.fields.forEach(({ property, name, writable, isAccessor }, index) => {
        try {
          const value = writable ? getEntry(item, name) : undefined;
          if (value) mapped++;
          const read = value && converters[index]!.read(value);
          if (read !== undefined) setEntry(instance, property, read);
          else if (!isAccessor && getEntry(instance, property) !== undefined) {
            if (initial) initial.push(shape.fields[index]!);
            else foreignSpellings.count++;
          }
        } catch (error) {
          throw within(error, property);
        }
      });
      if (extras !== undefined && Object.keys(item).length !== mapped + extras) foreignSpellings.count++;
      return shape.construct ? constructFrom(shape, instance) : instance;
    },
  };
}

/** The attributes of an item, or the members of a stored map, that a shape does not map. */
export const unmappedIn = (shape: Shape, item: Item): Item =>
  pick(
    item,
    Object.keys(item).filter((name) => !shape.names.has(name)),
  );
