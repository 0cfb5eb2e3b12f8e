import type { SetMemberType } from '../../schema/attribute-options';
import type { Draft, DraftProperty, DraftType } from './draft';
import { className, lowerFirst, singular } from './names';
import { comment, stringLiteral, tallLiteral } from './source-text';

const TYPESCRIPT_TYPES = {
  String: 'string',
  Number: 'number',
  BigInt: 'bigint',
  Decimal: 'NumberValue',
  Boolean: 'boolean',
  Binary: 'Uint8Array',
  Date: 'Date',
  Any: 'unknown',
  Hash: 'Record<string, unknown>',
  Collection: 'unknown[]',
};

const SET_TYPES: Record<SetMemberType, string> = {
  String: 'Set<string>',
  Number: 'Set<number>',
  BigInt: 'Set<bigint>',
  Decimal: 'NumberValueSet',
  Binary: 'BinarySet',
};

const EXPORTED_TYPES = ['BinarySet', 'NumberValue', 'NumberValueSet', 'Strict'];

/** A type as code: the entries of its decorator's options, and the type of its property. */
interface PrintedType {
  options: string[];
  annotation: string;
}

function optionsText(options: string[]): string {
  if (options.length === 1 && options[0]!.startsWith('...')) return options[0]!.slice(3);
  return options.length ? `{ ${options.join(', ')} }` : '';
}

function guessesIn(type: DraftType, subject = ''): string[] {
  const own = type.guess ? [`Guess: ${subject}${type.guess}.`] : [];
  return 'member' in type ? [...own, ...guessesIn(type.member, 'each member is ')] : own;
}

class Printer {
  /** An embedded class comes before the class that holds it. */
  private readonly blocks: string[] = [];
  private readonly imports = new Set(['attribute', 'DynamoDbKeys', 'Strict', 'table']);
  readonly names = new Set<string>();

  private bareType(type: DraftType, title: string): PrintedType {
    const kind = `type: '${type.kind}'`;
    switch (type.kind) {
      case 'Document': {
        const name = className(title, this.names);
        const members = this.properties(type.properties, name);
        this.blocks.push([`export class ${name} {`, ...members, '}'].join('\n'));
        this.imports.add('embed');
        return { options: [`...embed(${name})`], annotation: name };
      }
      case 'List':
      case 'Record': {
        const { options, annotation } = this.type(type.member, singular(title));
        const list = annotation.endsWith('| null') ? `(${annotation})[]` : `${annotation}[]`;
        return {
          options: [kind, `memberType: ${optionsText(options)}`],
          annotation: type.kind === 'List' ? list : `Record<string, ${annotation}>`,
        };
      }
      case 'Set':
        return { options: [kind, `memberType: '${type.of}'`], annotation: SET_TYPES[type.of] };
      case 'Vector':
        return { options: [kind, `dimensions: ${type.dimensions}`], annotation: 'Float32Array' };
      case 'Date':
        return { options: [kind, `format: '${type.format}'`], annotation: 'Date' };
      default:
        return { options: [kind], annotation: TYPESCRIPT_TYPES[type.kind] };
    }
  }

  private type(type: DraftType, title: string): PrintedType {
    const { options, annotation } = this.bareType(type, title);
    if (type.kind !== 'Document' && EXPORTED_TYPES.includes(annotation)) this.imports.add(annotation);
    if (!type.nullable) return { options, annotation };
    return { options: [...options, 'nullable: true'], annotation: `${annotation} | null` };
  }

  private properties(properties: DraftProperty[], owner: string): string[] {
    return properties.flatMap(({ property, attribute, type, isOptional, isTtl, initial, notes }) => {
      const { options, annotation } = this.type(type, `${owner} ${property}`);
      if (property !== attribute) options.push(`attributeName: ${stringLiteral(attribute)}`);
      const decorator = isTtl ? 'ttl' : 'attribute';
      this.imports.add(decorator);
      const given = isTtl && type.kind === 'Date' ? options.slice(2) : options;
      const value = typeof initial === 'string' ? stringLiteral(initial) : initial;
      const declaration =
        value === undefined ? `${isOptional ? '?' : '!'}: ${annotation}` : `: ${annotation} = ${value}`;
      const remarks = [...guessesIn(type), ...notes].join(' ');
      return [
        ...(remarks ? comment(remarks, '  ') : []),
        `  @${decorator}(${optionsText(given)}) ${property}${declaration};`,
      ];
    });
  }

  addClass(table: string, name: string, { layout, properties, notes }: Draft): void {
    const members = this.properties(properties, name);
    const constant = `${lowerFirst(name)}Layout`;
    const generated = properties.filter(({ initial }) => initial !== undefined).map(({ property }) => `'${property}'`);
    const traits = [
      ...(generated.length ? [`generated: ${generated.join(' | ')}`] : []),
      // Strict takes a number of this name for the version.
      ...(properties.some(({ property }) => property === 'version') ? ['version: never'] : []),
    ];
    this.blocks.push(
      [...notes.flatMap((note) => comment(note)), `const ${constant} = ${tallLiteral(layout)} as const;`].join('\n'),
      [
        `@table(${stringLiteral(table)}, ${constant})`,
        `export class ${name} {`,
        `  declare [DynamoDbKeys]: Strict<typeof ${constant}${traits.length ? `, { ${traits.join('; ')} }` : ''}>;`,
        ...members,
        '}',
      ].join('\n'),
    );
  }

  text(heading: string[]): string {
    const imports = [...this.imports]
      .sort((a, b) => a.localeCompare(b, 'en'))
      .map((name) => (EXPORTED_TYPES.includes(name) ? `type ${name}` : name));
    const opening = heading.flatMap((line) => comment(line)).join('\n');
    return [opening, `import { ${imports.join(', ')} } from 'dynamapper';`, ...this.blocks].join('\n\n');
  }
}

/** A TypeScript module with a strict class for each draft. */
export function printClasses(table: string, drafts: Draft[], heading: string[]): string {
  const printer = new Printer();
  const names = drafts.map(({ title }) => className(title, printer.names));
  drafts.forEach((draft, at) => printer.addClass(table, names[at]!, draft));
  return printer.text(heading);
}
