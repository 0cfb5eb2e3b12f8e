import type { Field, Shape } from './shape';
import type { KeyDeclaration, TableOptions } from './table-options';

/** The text of a template, with the names of its parts at the odd positions. */
export const piecesOf = (template: string): string[] => template.split(/\{([^{}]*)\}/);

/** A declaration that is wrong is reported when the keys are resolved. */
const propertiesIn = (declared: KeyDeclaration | undefined): string[] =>
  [declared]
    .flat()
    .flatMap((key) => (typeof key === 'string' ? [key] : piecesOf(key?.template ?? '').filter((_, at) => at % 2)));

/** A key, or a part of one, is a string unless declared. */
export function implyKeyTypes({ fields }: Shape, table: TableOptions): void {
  const { indexes = {}, vectorIndexes = {} } = table;
  const named = [table, ...Object.values(indexes)].flatMap((keys) =>
    [keys?.hashKey, keys?.rangeKey].flatMap(propertiesIn),
  );
  named.push(
    ...Object.values(vectorIndexes).flatMap((index) => [index?.hashKey, index?.filters].flatMap(propertiesIn)),
  );
  // What an index declares in `@table` takes the place of the marks on properties.
  const isMarked = ({ type: { options } }: Field) =>
    options.keyType ||
    Object.entries(options.indexKeyConfigurations ?? {}).some(
      ([name, role]) => role && !indexes[name]?.[role === 'HASH' ? 'hashKey' : 'rangeKey'],
    );
  for (const field of fields) {
    const { kind, options } = field.type;
    if ((kind === 'Inferred' || kind === 'Any') && (named.includes(field.property) || isMarked(field)))
      field.type = { kind: 'String', options, implied: true };
  }
}
