import type { ZeroArgumentsConstructor } from './attribute-options';
import { tableOptionsOf } from './declarations';
import { implyKeyTypes } from './key-types';
import { labelOf, type Attributes } from './protocols';
import { Registry } from './registry';
import { checkKeepsProtection } from './resolve-encrypted';
import { ShapeResolver } from './resolve-shape';
import type { Shape, ValueType } from './shape';

/** The properties of a mapped class, without its keys, indexes and features. JSON needs no more, and so a browser loads no more. */
export interface Outline {
  label: string;
  shape: Shape;
  /** The class seen as a document, for walks that start at the top. */
  root: ValueType;
}

export function resolveOutline(
  schema: Attributes,
  type: ZeroArgumentsConstructor<object> | undefined,
  source: object,
  cutsDates = false,
): Outline {
  const label = labelOf(source);
  const options = tableOptionsOf(source);
  const shape = new ShapeResolver(options, cutsDates).shape(schema, type, label);
  implyKeyTypes(shape, options);
  checkKeepsProtection(shape);
  return { label, shape, root: { kind: 'Document', shape, options: {} } };
}

/** A model resolves an outline of its own, since its keys change how some dates are stored. */
export const outlines = /* @__PURE__ */ new Registry(resolveOutline);
