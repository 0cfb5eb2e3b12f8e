import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import type TypeScript from 'typescript';

// Which project a TypeScript file belongs to, and whether that emits decorator metadata.

export type Compiler = typeof TypeScript;

export interface Project {
  /** Its tsconfig. */
  path: string | undefined;
  options: TypeScript.CompilerOptions;
  files: string[];
  /** The tsconfigs of the projects that it refers to. */
  references: string[];
  hasMetadata: boolean;
}

function nearest(folder: string, name: string): string | undefined {
  if (existsSync(join(folder, name))) return join(folder, name);
  return dirname(folder) === folder ? undefined : nearest(dirname(folder), name);
}

/** Without a compiler to ask, whether the text of a configuration, or of one that it names, turns metadata on. */
function mentionsMetadata(config: string | undefined, seen = new Set<string>()): boolean {
  if (!config || seen.has(config) || !existsSync(config)) return false;
  const text = readFileSync(config, 'utf8').replace(/^\s*(\/\/|\/\*).*$/gm, '');
  const [, setting] = /"(?:emitDecoratorMetadata|decoratorMetadata)"\s*:\s*(true|false)/.exec(text) ?? [];
  if (setting) return setting === 'true';
  const named = [...text.matchAll(/"(\.\.?\/[^"*]+)"/g)].map(([, path]) =>
    resolve(dirname(config), path!.replace(/(\.json)?$/, '.json')),
  );
  return named.some((other) => mentionsMetadata(other, seen.add(config)));
}

export class Projects {
  private readonly parsed = new Map<string, Project>();

  constructor(private readonly ts: Compiler | undefined) {}

  private parse(path: string | undefined, swcrc: string | undefined): Project {
    const { ts, parsed } = this;
    const id = JSON.stringify([path, swcrc]);
    if (parsed.has(id)) return parsed.get(id)!;
    const fail = ({ messageText }: TypeScript.Diagnostic) => {
      throw new Error(ts!.flattenDiagnosticMessageText(messageText, ' '));
    };
    const config = path
      ? ts?.getParsedCommandLineOfConfigFile(path, {}, { ...ts.sys, onUnRecoverableConfigFileDiagnostic: fail })
      : undefined;
    const { options = {}, fileNames = [], projectReferences = [] } = config ?? {};
    const hasMetadata = !!(ts ? options.emitDecoratorMetadata : mentionsMetadata(path)) || mentionsMetadata(swcrc);
    parsed.set(id, {
      path,
      options: hasMetadata ? { ...options, experimentalDecorators: true, emitDecoratorMetadata: true } : options,
      files: fileNames.map((name) => resolve(name)),
      references: projectReferences.map((reference) => resolve(ts!.resolveProjectReferencePath(reference))),
      hasMetadata,
    });
    return parsed.get(id)!;
  }

  /** The nearest tsconfig may only refer to that which holds the file. */
  of(file: string): Project {
    const swcrc = nearest(dirname(file), '.swcrc');
    const own = this.parse(nearest(dirname(file), 'tsconfig.json'), swcrc);
    const referred = own.references.map((path) => this.parse(path, swcrc));
    return [own, ...referred].find(({ files }) => files.includes(file)) ?? own;
  }

  /** An imported file is built with its importer, unless it is of a project that is referred to or has metadata. */
  ofImport(file: string, importer: Project): Project {
    const own = this.of(file);
    const isApart = own.hasMetadata || importer.references.includes(own.path!);
    return isApart && !importer.files.includes(file) ? own : importer;
  }
}
