import { formatPath, InvalidSchemaError, strayOption, type OptionNames } from '../../errors';
import type { Children, Reference } from '../../schema/declarations';
import type { Shape } from '../../schema/shape';

// The form of a declaration. It is checked here and not with the class's shape, which browsers load too.

const REFERENCE: OptionNames<Reference> = { target: true, key: true, mustExist: true };
const CHILDREN: OptionNames<Children> = { target: true, key: true, indexName: true, onDelete: true };

const isKeyMap = (key: unknown) =>
  typeof key === 'object' && !!key && !Array.isArray(key) && Object.values(key).every((own) => typeof own === 'string');

function faultOfReference(reference: Reference): string | undefined {
  const { key, mustExist = false } = reference;
  if (typeof key !== 'string' && !isKeyMap(key)) return 'its key is the name of a property, or a map of such names.';
  if (typeof mustExist !== 'boolean') return 'mustExist is true or false.';
  return strayOption(reference, REFERENCE);
}

function faultOfChildren(children: Children): string | undefined {
  const { key, indexName = '', onDelete = 'cascade' } = children;
  if (!isKeyMap(key)) return "its key maps the child's key properties to those of this class, as { repoId: 'id' }.";
  if (typeof indexName !== 'string') return 'indexName is the name of an index.';
  if (onDelete !== 'cascade') return "onDelete is 'cascade', or left out.";
  return strayOption(children, CHILDREN);
}

export function checkDeclared({ label, references, children, byProperty }: Shape): void {
  const check = <R extends Reference>(name: string, relation: R, faultOf: (relation: R) => string | undefined) => {
    const fault = typeof relation?.target === 'function' ? faultOf(relation) : 'give its target as () => Class.';
    if (fault) throw new InvalidSchemaError(relation, `${formatPath(label, [name])}: ${fault}`);
  };
  for (const [name, reference] of references) check(name, reference, faultOfReference);
  for (const [name, each] of children) {
    const isTaken = references.has(name) || byProperty.has(name);
    check(
      name,
      each,
      isTaken ? () => 'it holds children, so it cannot be an attribute or a reference too.' : faultOfChildren,
    );
  }
}
