import type { Path, Value } from '../marshaller/item';

// Every form that users write becomes these nodes, which hold attribute names and stored values.

export type Operand =
  | { readonly kind: 'path'; readonly path: Path }
  | { readonly kind: 'value'; readonly value: Value }
  | Call
  | { readonly kind: 'math'; readonly operator: '+' | '-'; readonly operands: readonly Operand[] };

export const FUNCTIONS = [
  'attribute_exists',
  'attribute_not_exists',
  'attribute_type',
  'begins_with',
  'contains',
  'size',
  'if_not_exists',
  'list_append',
] as const;

export interface Call {
  readonly kind: 'call';
  readonly name: (typeof FUNCTIONS)[number];
  readonly operands: readonly Operand[];
  /** The caller asks how a value is stored, whatever its instance shows. */
  readonly isOfStoredForm?: boolean;
}

export type Comparator = '=' | '<>' | '<' | '<=' | '>' | '>=';

export type Test =
  | Call
  | {
      readonly kind: 'compare';
      readonly operator: Comparator | 'BETWEEN' | 'IN';
      readonly operands: readonly Operand[];
    }
  | { readonly kind: 'AND' | 'OR'; readonly tests: readonly Test[] }
  | { readonly kind: 'NOT'; readonly test: Test };

export interface Action {
  readonly verb: 'SET' | 'REMOVE' | 'ADD' | 'DELETE';
  readonly path: Path;
  readonly operand?: Operand;
}

export const at = (path: Path): Operand => ({ kind: 'path', path });
export const constant = (value: Value): Operand => ({ kind: 'value', value });
export const call = (name: Call['name'], ...operands: Operand[]): Call => ({ kind: 'call', name, operands });
export const comparison = (operator: Comparator | 'BETWEEN' | 'IN', ...operands: Operand[]): Test => ({
  kind: 'compare',
  operator,
  operands,
});

export const exists = (path: Path): Test => call('attribute_exists', at(path));
export const absent = (path: Path): Test => call('attribute_not_exists', at(path));
export const isType = (path: Path, S: string): Test => call('attribute_type', at(path), constant({ S }));
export const is = (path: Path, value: Value | undefined): Test =>
  value ? comparison('=', at(path), constant(value)) : absent(path);

export const assignment = (path: Path, value: Value | undefined): Action =>
  value ? { verb: 'SET', path, operand: constant(value) } : { verb: 'REMOVE', path };
/** Whether an action gives a whole attribute a value, or none, that owes nothing to what is stored. */
export const isOutright = ({ verb, path, operand }: Action): boolean =>
  path.length === 1 && (verb === 'REMOVE' || (verb === 'SET' && operand?.kind === 'value'));
export const orElse = (path: Path, value: Value): Operand => call('if_not_exists', at(path), constant(value));

export const ALWAYS: Test = { kind: 'AND', tests: [] };
export const NEVER: Test = { kind: 'OR', tests: [] };

/** Flattens as it joins, so the compiler never meets a group of one, which DynamoDB refuses as doubled parentheses. */
function join(kind: 'AND' | 'OR', parts: readonly (Test | undefined)[]): Test {
  const [neutral, decisive] = kind === 'AND' ? [ALWAYS, NEVER] : [NEVER, ALWAYS];
  const tests: Test[] = [];
  for (const test of parts) {
    if (test?.kind === kind) for (const each of test.tests) tests.push(each);
    else if (test) tests.push(test);
  }
  if (tests.includes(decisive)) return decisive;
  return tests.length > 1 ? { kind, tests } : (tests[0] ?? neutral);
}

export const allOf = (tests: readonly (Test | undefined)[]): Test => join('AND', tests);
export const anyOf = (tests: readonly (Test | undefined)[]): Test => join('OR', tests);

export function negation(test: Test): Test {
  return test === ALWAYS ? NEVER : test === NEVER ? ALWAYS : test.kind === 'NOT' ? test.test : { kind: 'NOT', test };
}

export function pathsIn(node: Test | Operand | undefined): Path[] {
  if (!node || node.kind === 'value') return [];
  if (node.kind === 'path') return [node.path];
  if (node.kind === 'NOT') return pathsIn(node.test);
  return ('tests' in node ? node.tests : node.operands).flatMap(pathsIn);
}

/** A test with each of its comparisons and calls replaced. */
export function mapTerms(test: Test, replace: (term: Test) => Test): Test {
  if (test.kind === 'NOT') return negation(mapTerms(test.test, replace));
  return 'tests' in test
    ? join(
        test.kind,
        test.tests.map((each) => mapTerms(each, replace)),
      )
    : replace(test);
}

/** The tests that must all hold for this one to. A key condition has one for each attribute. */
export const testsIn = (test: Test): readonly Test[] => (test.kind === 'AND' ? test.tests : [test]);
