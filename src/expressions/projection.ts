import { describe, LimitExceededError } from '../errors';
import type { Coverage } from '../lifecycle/coverage';
import { tagAttribute } from '../marshaller/compile-type';
import { refuse } from '../marshaller/fault';
import type { Path } from '../marshaller/item';
import { shapesOf } from '../schema/shape';
import { ExpressionWriter, type Placeholders } from './compiler';
import { placesOf, type Place, type Scope } from './places';

export interface Projection {
  paths: Path[];
  coverage: Coverage;
}

/** No more fit in an expression, even with the shortest names. */
const MAX_PATHS = 1024;

/** DynamoDB refuses a path twice, or inside another. */
export function outermost(paths: Path[]): Path[] {
  const byId = new Map(paths.map((path) => [JSON.stringify(path), path]));
  return [...byId.values()].filter((path) => !path.some((_, depth) => byId.has(JSON.stringify(path.slice(0, depth)))));
}

/** A path may give the name of a mapped attribute. No instance would show any other. */
function checkMapped({ byProperty }: Scope, { isRaw, field, types, label, properties }: Place): void {
  const isAttributeName = !field && [...byProperty.values()].some(({ name }) => name === properties[0]);
  if (isRaw && !isAttributeName && !types.some(({ kind }) => kind === 'Custom'))
    refuse(label, properties, 'it is in a projection, but is not a mapped property. Correct it, or leave it out.');
}

/** `needed` are the attributes that the mapper reads for itself, and does not show unless they are asked for. */
export function bindProjection(scope: Scope, given: unknown, needed: Iterable<string>): Projection {
  if (!Array.isArray(given))
    refuse(scope.label, [], `a projection is an array of paths, not ${describe(given)}.`, given);
  if (given.length > MAX_PATHS)
    throw new LimitExceededError(
      undefined,
      `${scope.label}: a projection of ${given.length} paths is over DynamoDB's limit of 4096 bytes (4 KB) for an expression. Read what holds them, or the whole item.`,
    );
  const places = given.flatMap((path) => placesOf(scope, path, false));
  for (const place of places) checkMapped(scope, place);
  // A member of a union cannot be read without its tag, whichever member it is.
  const tags = places.flatMap(({ types, path }) =>
    types
      .slice(0, -1)
      .flatMap((type, depth) =>
        type.kind === 'Union'
          ? shapesOf(type).map((shape) => [...path.slice(0, depth + 1), tagAttribute(type, shape)])
          : [],
      ),
  );
  const asked = [...places.map(({ path }) => path), ...tags];
  const paths = outermost([...asked, ...[...needed].map((name) => [name])]);
  const names = (list: Path[]) => new Set(list.map(([name]) => name as string));
  return {
    paths,
    coverage: {
      whole: names(asked.filter((path) => path.length === 1)),
      paths: paths.filter((path) => path.length > 1),
      shown: names(asked),
    },
  };
}

export function projectionInput(
  label: string,
  paths: Path[] | undefined,
): (Placeholders & { ProjectionExpression?: string }) | undefined {
  if (!paths) return undefined;
  const expressions = new ExpressionWriter(label);
  return { ProjectionExpression: expressions.projection(paths), ...expressions.placeholders };
}
