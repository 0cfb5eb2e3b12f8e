import type { Context } from '../../mapper/context';
import type { GetManyOptions, Paths } from '../../mapper/options';
import type { Read } from '../../mapper/pages/read';
import { getEntry, setEntry, type Properties } from '../../marshaller/item';
import { modelOf, modelOfClass } from '../../schema/model';
import type { Shape } from '../../schema/shape';
import { linksOf } from './keys';
import { checkWanted, wantedBy, type Wanted } from './paths';
import { withRelations } from './populate';

// The option `populate` of a read.

type Options = Omit<GetManyOptions, 'request'> & { populate?: unknown };

/** A projection also reads the properties that the first steps are found by. */
function withLinks(projection: Paths, shapes: Shape[], wanted: Wanted): Paths {
  const links = shapes.flatMap(({ references, children, byProperty }) =>
    [...references, ...children]
      .flatMap(([name, relation]) => (wanted.has(name) ? linksOf(relation) : []))
      .filter((property) => byProperty.has(property)),
  );
  return [...new Set([...projection, ...links])];
}

/** Checks the paths before anything is sent. Gives the options for the read itself, and what loads the relations. */
function prepare<O extends Options>(context: Context, subject: unknown, given: O) {
  const shapes = [subject]
    .flat()
    .map((each) => (each && typeof each === 'object' ? modelOf(each) : modelOfClass(each)).shape);
  const wanted = wantedBy(given.populate);
  checkWanted(shapes, wanted);
  const options: Properties = {};
  for (const name in given) if (name !== 'populate') setEntry(options, name, getEntry(given as Properties, name));
  if (Array.isArray(given.projection)) options.projection = withLinks(given.projection, shapes, wanted);
  // The other options speak of the items that the call names, and not of those that they lead to.
  const { abortSignal, readConsistency, concurrency, maxAttempts } = given;
  const shared = { abortSignal, readConsistency, concurrency, maxAttempts };
  return { options: options as O, load: (instances: unknown[]) => withRelations(context, instances, wanted, shared) };
}

/** Runs a read of one item or of an array. `subject` is its class, its classes or an instance. */
export function populating<O extends Options>(
  context: Context,
  subject: unknown,
  given: O,
  read: (options: O) => Promise<unknown>,
): Promise<unknown> {
  if (given.populate === undefined) return read(given);
  const { options, load } = prepare(context, subject, given);
  return read(options).then(async (found) => (Array.isArray(found) ? load(found) : (await load([found]))[0]));
}

/** The query, with the relations of each page loaded before its first item is handed out. */
export function populatingPages(context: Context, read: Read): Read {
  if ((read.options as Options).populate === undefined) return read;
  const { options, load } = prepare(context, read.types, read.options);
  return { ...read, options, onPage: load };
}
