import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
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

/** One of a project's further configurations, unless it is for tests or tools. */
const VARIANT = /^tsconfig[.-](?!.*(spec|test|e2e|jest|eslint|storybook)).+\.json$/;

/** Such as tsconfig.build.json, from a folder up to the nearest with a tsconfig.json. */
function variantsAbove(folder: string): string[] {
  let names: string[];
  try {
    names = readdirSync(folder);
  } catch {
    return [];
  }
  const variants = names.filter((name) => VARIANT.test(name)).map((name) => join(folder, name));
  const isTop = names.includes('tsconfig.json') || dirname(folder) === folder;
  return isTop ? variants : [...variants, ...variantsAbove(dirname(folder))];
}

/** The files that a name in `extends` may stand for, in the packages that a configuration can see. */
function inPackages(config: string, name: string): string[] {
  const require = createRequire(config);
  const places = (require.resolve.paths(name) ?? []).map((folder) => join(folder, name));
  try {
    places.push(require.resolve(name));
  } catch {
    // It has no export of that name.
  }
  return places.flatMap((place) => [place.replace(/(\.json)?$/, '.json'), join(place, 'tsconfig.json')]);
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
  const [, bases = ''] = /"extends"\s*:\s*("[^"]*"|\[[^\]]*\])/.exec(text) ?? [];
  for (const [, name] of bases.matchAll(/"([@\w][^"]*)"/g)) named.push(...inPackages(config, name!));
  return named.some((other) => mentionsMetadata(other, seen.add(config)));
}

/** The compiler's errors for a base configuration that it cannot read, which may be the one that turns metadata on. */
const MISSING_FILE = [5083, 6053];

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
    const unread = config?.errors.find(({ code }) => MISSING_FILE.includes(code));
    if (unread) fail(unread);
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

  /** The nearest tsconfig may only refer to that which holds the file, or leave metadata to one that is for the build. */
  of(file: string): Project {
    const swcrc = nearest(dirname(file), '.swcrc');
    const own = this.parse(nearest(dirname(file), 'tsconfig.json'), swcrc);
    const reached = new Set([own]);
    for (const { files, references } of reached)
      if (!files.includes(file)) for (const path of references) reached.add(this.parse(path, swcrc));
    const project = [...reached].find(({ files }) => files.includes(file)) ?? own;
    if (project.hasMetadata) return project;
    const variants = variantsAbove(dirname(file))
      .filter((path) => mentionsMetadata(path))
      .map((path) => this.parse(path, swcrc));
    return variants.find(({ hasMetadata, files }) => hasMetadata && (!this.ts || files.includes(file))) ?? project;
  }

  /** An imported file is built with its importer, unless it is of a project that is referred to or has metadata. */
  ofImport(file: string, importer: Project): Project {
    const own = this.of(file);
    const isApart = own.hasMetadata || importer.references.includes(own.path!);
    return isApart && !importer.files.includes(file) ? own : importer;
  }
}
