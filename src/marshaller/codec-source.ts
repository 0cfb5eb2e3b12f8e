import type { Field, Shape } from '../schema/shape';
import { instantiate } from './construct';
import { nameBytes, NUMBER_BYTES, UNIT_BYTES, type Codec, type Converter } from './converter';
import { within } from './fault';
import { getEntry, setEntry } from './item';
import { foreignSpellings, respells } from './spelling';

// Names reach the generated code only as JSON string literals.
const literal = (name: string) => JSON.stringify(name);
const get = (holder: string, name: string) =>
  name in Object.prototype ? `get(${holder},${literal(name)})` : `${holder}[${literal(name)}]`;
const set = (holder: string, name: string, value: string) =>
  name in Object.prototype ? `set(${holder},${literal(name)},${value})` : `${holder}[${literal(name)}]=${value}`;

/** The cases that need no rule. Any value that misses them goes to the converter, which has the rules. */
function shortcuts({ type: { kind, options } }: Field) {
  const any = kind === 'Inferred' && !options.memberType && !options.onEmpty;
  const cases = [];
  if (kind === 'String' || any) {
    cases.push({
      given: 'typeof v==="string"',
      write: '{S:v}',
      bytes: `v.length*${UNIT_BYTES}`,
      stored: 'typeof(v=a.S)==="string"',
    });
  }
  if ((kind === 'Number' || any) && !options.exact && options.unwrapNumbers !== false) {
    cases.push({
      given: 'typeof v==="number"&&v<1e15&&v>-1e15&&(v>=1e-6||v<=-1e-6||v===0)',
      write: '{N:""+v}',
      bytes: NUMBER_BYTES,
      stored: 'typeof(v=a.N)==="string"&&v.length<16&&(v=+v)<1e15&&v>-1e15',
    });
  }
  if (kind === 'Boolean' || any)
    cases.push({ given: 'typeof v==="boolean"', write: '{BOOL:v}', bytes: 1, stored: 'typeof(v=a.BOOL)==="boolean"' });
  return cases;
}

function writeField(field: Field, index: number): string {
  const store = (value: string, bytes: string | number) =>
    `{${set('item', field.name, value)};meter.bytes+=${nameBytes(field.name)}+${bytes}}`;
  const quick = shortcuts(field).map(({ given, write, bytes }) => `if(${given})${store(write, bytes)}else `);
  return `at=${index};v=${get('instance', field.property)};${quick.join('')}if(v!==undefined&&(v=c${index}.write(v,depth,meter)))${store('v', 0)}`;
}

function readField(field: Field, index: number): string {
  if (!field.writable) return '';
  const quick = respells(field.type.options) ? [] : shortcuts(field).map(({ stored }) => stored);
  const conditions = [...quick, `(v=a.NULL?c${index}.read(a):r${index}(a))!==undefined`];
  const initial = field.isAccessor
    ? ''
    : `else if(${get('instance', field.property)}!==undefined)initial?initial.push(fields[${index}]):foreign.count++;`;
  return `at=${index};a=${get('item', field.name)};if(a!==undefined&&(n++,${conditions.join('||')}))${set('instance', field.property, 'v')};${initial}`;
}

let banned = false;

/** Unrolls the loop over a shape's properties. Gives nothing where code generation from strings is banned. */
export function generateCodec(shape: Shape, converters: Converter[]): Codec | undefined {
  if (banned) return undefined;
  const source = `"use strict";
    const [${converters.map((_, index) => `c${index}`).join()}]=converters;
const [${converters.map((_, index) => `r${index}`).join()}]=converters.map((c)=>c.readPresent??c.read);
    return {
      write(instance,depth,meter){
        const item={};let at,v;
        try{${shape.fields.map(writeField).join('\n')}}catch(error){throw within(error,fields[at].property,instance)}
        return item;
      },
      read(item,extras,initial){
        const instance=${shape.hidden.length ? 'instantiate()' : shape.type ? 'new Type()' : '{}'};let at,a,v,n=0;
        try{${shape.fields.map(readField).join('\n')}}catch(error){throw within(error,fields[at].property)}
        if(extras!==undefined){for(a in item)n--;if(n+extras!==0)foreign.count++}
        return instance;
      },
    }`;
  try {
    const factory = new Function(
      'converters',
      'fields',
      'Type',
      'instantiate',
      'within',
      'get',
      'set',
      'foreign',
      source,
    );
    return factory(
      converters,
      shape.fields,
      shape.type,
      () => instantiate(shape),
      within,
      getEntry,
      setEntry,
      foreignSpellings,
    ) as Codec;
  } catch (error) {
    if ((error as Error).name === 'SyntaxError') throw error;
    banned = true;
    return undefined;
  }
}
