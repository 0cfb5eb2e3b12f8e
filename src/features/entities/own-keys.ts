import { lineage, tableOptionsOf } from '../../schema/declarations';
import { loadedClasses } from '../../schema/loaded-classes';
import type { Model } from '../../schema/model';
import { DynamoDbTable } from '../../schema/protocols';
import type { KeyDeclaration, TableOptions } from '../../schema/table-options';

/** The text around the parts of a table's key. The names in a template make no difference to its keys. */
function fixedTextOf({ hashKey, rangeKey }: TableOptions): string[] {
  const textOf = (key: KeyDeclaration | undefined) =>
    typeof key === 'object' && 'template' in key ? key.template : '{}';
  return [hashKey, rangeKey].map((key) =>
    textOf(key)
      .replace(/\{[^{}]*\}/g, '{}')
      .toLowerCase(),
  );
}

/** The name of a class's table, unless a getter gives it. */
const declaredTableOf = (source: object) =>
  lineage(source)
    .map((level) => Object.getOwnPropertyDescriptor(level, DynamoDbTable))
    .findLast(Boolean)?.value as string;

const answers = new WeakMap<Model, { table: string; classes: unknown; hasOwn: boolean }>();

/** Whether no other entity can have a key of this class: it has fixed text, which no other class that is loaded shares. */
export function hasOwnKeys(model: Model): boolean {
  const { source, options } = model;
  const known = answers.get(model);
  const table = known?.table ?? declaredTableOf(source);
  const classes = loadedClasses(table);
  if (known?.classes === classes) return known.hasOwn;

  const own = fixedTextOf(options);
  const isRival = (prototype: object | undefined) => {
    const theirs = prototype && tableOptionsOf(prototype);
    return (
      theirs?.entity !== undefined && theirs.entity !== options.entity && String(fixedTextOf(theirs)) === String(own)
    );
  };
  const hasOwn = own.some((text) => /[\p{L}\p{N}]/u.test(text)) && !classes.some((each) => isRival(each.deref()));
  answers.set(model, { table, classes, hasOwn });
  return hasOwn;
}
