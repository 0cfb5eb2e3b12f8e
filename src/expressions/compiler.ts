import { LimitExceededError } from '../errors';
import type { Item, Path, Value } from '../marshaller/item';
import { ALWAYS, NEVER, type Action, type Operand, type Test } from './nodes';

const MAX_BYTES = 4096;
const MAX_OPERATORS = 300;

/** Turns nodes into text. Names and values appear only as placeholders. */
export abstract class Compiler {
  protected operators = 0;

  protected abstract name(name: string): string;
  protected abstract value(value: Value): string;

  path(path: Path): string {
    let text = '';
    for (const step of path) text += typeof step === 'number' ? `[${step}]` : (text && '.') + this.name(step);
    return text;
  }

  node(node: Test | Operand): string {
    if (node.kind === 'path') return this.path(node.path);
    if (node.kind === 'value') return this.value(node.value);
    this.operators += 'tests' in node ? Math.abs(node.tests.length - 1) : 1;
    switch (node.kind) {
      case 'NOT':
        return `NOT (${this.node(node.test)})`;
      case 'AND':
      case 'OR':
        // The language has no word for false.
        if (node === NEVER) return `attribute_exists(${this.name('a')}) AND attribute_not_exists(${this.name('a')})`;
        return node.tests.map((test) => `(${this.node(test)})`).join(` ${node.kind} `);
      case 'call':
        return `${node.name}(${node.operands.map((operand) => this.node(operand)).join(', ')})`;
      case 'math':
      case 'compare': {
        const [subject, ...rest] = node.operands.map((operand) => this.node(operand));
        return `${subject} ${node.operator} ${node.operator === 'IN' ? `(${rest.join(', ')})` : rest.join(' AND ')}`;
      }
    }
  }

  actions(actions: readonly Action[]): string {
    const clauses = (['ADD', 'DELETE', 'SET', 'REMOVE'] as const).map((verb) => {
      const texts = actions
        .filter((action) => action.verb === verb)
        .map(
          ({ path, operand }) => this.path(path) + (operand ? (verb === 'SET' ? ' = ' : ' ') + this.node(operand) : ''),
        );
      return texts.length ? `${verb} ${texts.join(', ')}` : '';
    });
    return clauses.filter(Boolean).join(' ');
  }
}

export interface Placeholders {
  ExpressionAttributeNames?: Record<string, string>;
  ExpressionAttributeValues?: Item;
}

/** Writes the expressions of one request, within DynamoDB's limits. What would be empty is left unset. */
export class ExpressionWriter extends Compiler {
  private readonly aliases = new Map<string, string>();
  private values = 0;
  readonly placeholders: Placeholders = {};

  constructor(private readonly label: string) {
    super();
  }

  condition(test: Test | undefined, role = 'condition'): string | undefined {
    return test && test !== ALWAYS ? this.checked(role, this.node(test)) : undefined;
  }

  update(actions: readonly Action[]): string | undefined {
    return actions.length ? this.checked('update', this.actions(actions)) : undefined;
  }

  projection(paths: readonly Path[] | undefined): string | undefined {
    return paths && this.checked('projection', paths.map((path) => this.path(path)).join(', '));
  }

  protected name(name: string): string {
    let alias = this.aliases.get(name);
    if (!alias) {
      this.aliases.set(name, (alias = `#${this.aliases.size}`));
      (this.placeholders.ExpressionAttributeNames ??= {})[alias] = name;
    }
    return alias;
  }

  protected value(value: Value): string {
    const alias = `:${this.values++}`;
    (this.placeholders.ExpressionAttributeValues ??= {})[alias] = value;
    return alias;
  }

  private checked(role: string, text: string): string {
    const { operators } = this;
    this.operators = 0;
    if (operators <= MAX_OPERATORS && text.length <= MAX_BYTES) return text;
    const excess =
      operators > MAX_OPERATORS
        ? `has ${operators} operators, over DynamoDB's limit of ${MAX_OPERATORS}`
        : `takes ${text.length} bytes, over DynamoDB's limit of ${MAX_BYTES} (4 KB)`;
    throw new LimitExceededError(undefined, `${this.label}: the ${role} expression ${excess}. Split the call.`);
  }
}

/** Leaves out unset fields, which keeps a request as short to read as it is on the wire. */
export function compact<T extends object>(input: T): T {
  const result = {} as T;
  for (const field in input) if (input[field] !== undefined) result[field] = input[field];
  return result;
}
