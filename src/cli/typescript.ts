import { existsSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { compileFunction } from 'node:vm';
import type TypeScript from 'typescript';
import { messageOf } from '../errors';
import { Projects, type Compiler, type Project } from './projects';

// Runs a user's TypeScript file. Under `emitDecoratorMetadata` the types of properties decide how they are stored, and
// only the project's own compiler emits them. tsx leaves them out, so it serves only projects that do too.

const COMPILED = 'pass the compiled JavaScript.';

const isSource = (file: string) => /(?<!\.d)\.[cm]?tsx?$/.test(file);

function installed<T>(file: string, name: string): (() => T) | undefined {
  const require = createRequire(file);
  try {
    require.resolve(name);
    return () => require(name) as T;
  } catch {
    return undefined;
  }
}

/** The file that an import names, by the rules of a project. */
function importedFile(ts: Compiler, name: string, file: string, { options }: Project): string | undefined {
  const found = ts.resolveModuleName(name, file, options, ts.sys).resolvedModule;
  return found && resolve(found.resolvedFileName);
}

function importsOf(ts: Compiler, file: string): string[] {
  const text = ts.sys.readFile(file) ?? '';
  // The quick look finds calls of `require`, and misses `export * as`.
  const exported = ts
    .createSourceFile(file, text, ts.ScriptTarget.Latest)
    .statements.flatMap((each) =>
      ts.isExportDeclaration(each) && each.moduleSpecifier
        ? (each.moduleSpecifier as TypeScript.StringLiteral).text
        : [],
    );
  return [...ts.preProcessFile(text, true, true).importedFiles.map(({ fileName }) => fileName), ...exported];
}

/** Node knows no alias of a tsconfig, so what it cannot find is taken from where the compiler found it, or its types. */
function requireFrom(file: string, name: string, found: string | undefined): unknown {
  const code = found?.replace(/\.d\.([cm]?)ts$/, '.$1js');
  return createRequire(file)(installed(file, name) || !code || !existsSync(code) ? name : code);
}

/** Whether a file, or any source that it imports, is built with metadata. */
function reachesMetadata(ts: Compiler, projects: Projects, entry: string): boolean {
  const files = new Map([[entry, projects.of(entry)]]);
  for (const [file, project] of files) {
    if (project.hasMetadata) return true;
    for (const name of importsOf(ts, file)) {
      const found = importedFile(ts, name, file, project);
      if (found && isSource(found) && !files.has(found)) files.set(found, projects.ofImport(found, project));
    }
  }
  return false;
}

const ONLY_CODE = {
  noEmit: false,
  noEmitOnError: false,
  emitDeclarationOnly: false,
  declaration: false,
  composite: false,
  incremental: false,
  sourceMap: false,
  declarationMap: false,
  outFile: undefined,
};

const IMPORT_META = '__importMeta';

function asCommonJs(ts: Compiler, code: string): string {
  const withoutMeta: TypeScript.TransformerFactory<TypeScript.SourceFile> = (context) => (source) => {
    const visit = (node: TypeScript.Node): TypeScript.Node =>
      ts.isMetaProperty(node) && node.keywordToken === ts.SyntaxKind.ImportKeyword
        ? ts.factory.createIdentifier(IMPORT_META)
        : ts.visitEachChild(node, visit, context);
    return ts.visitEachChild(source, visit, context);
  };
  return ts.transpileModule(code, {
    compilerOptions: { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ESNext, esModuleInterop: true },
    fileName: 'emitted.js',
    transformers: { before: [withoutMeta] },
  }).outputText;
}

/** Compiles the files of each project as one program, since a property's type may be declared anywhere in it. */
function runWithCompiler(ts: Compiler, projects: Projects, entry: string): unknown {
  const programs = new Map<Project, TypeScript.Program>();
  const modules = new Map<string, { exports: unknown }>();

  function codeOf(file: string, project: Project): string {
    let program = programs.get(project);
    if (!program?.getSourceFile(file)) {
      const roots = [...new Set([file, ...project.files])];
      programs.set(project, (program = ts.createProgram(roots, { ...project.options, ...ONLY_CODE })));
    }
    const source = program.getSourceFile(file);
    const [error] = program.getSyntacticDiagnostics(source);
    if (error) throw new Error(`${file}: ${ts.flattenDiagnosticMessageText(error.messageText, ' ')}`);
    let emitted = '';
    program.emit(source, (_, text) => void (emitted = text));
    return asCommonJs(ts, emitted);
  }

  function run(file: string, project: Project): unknown {
    if (modules.has(file)) return modules.get(file)!.exports;
    const module = { exports: {} };
    modules.set(file, module);
    const require = (name: string): unknown => {
      const found = importedFile(ts, name, file, project);
      if (found && isSource(found)) return run(found, projects.ofImport(found, project));
      return requireFrom(file, name, found);
    };
    const [filename, folder] = [file, dirname(file)];
    const scope = {
      exports: module.exports,
      require,
      module,
      __filename: filename,
      __dirname: folder,
      [IMPORT_META]: { url: pathToFileURL(file).href, filename, dirname: folder },
    };
    // In a block, an ES module may declare these names itself.
    compileFunction(`'use strict';{${codeOf(file, project)}\n}`, Object.keys(scope), { filename })(
      ...Object.values(scope),
    );
    return module.exports;
  }
  return run(entry, projects.of(entry));
}

function load(file: string): unknown {
  const compiler = installed<Partial<Compiler>>(file, 'typescript')?.();
  // TypeScript 7 has no such interface.
  const ts = compiler?.createProgram ? (compiler as Compiler) : undefined;
  const projects = new Projects(ts);
  const project = projects.of(file);
  const { path, hasMetadata } = project;
  const needsCompiler = ts ? reachesMetadata(ts, projects, file) : hasMetadata;
  const registerTsx = needsCompiler ? undefined : installed(file, 'tsx/cjs');
  if (ts && !registerTsx) return runWithCompiler(ts, projects, file);
  if (!registerTsx && !needsCompiler)
    throw new Error(`a TypeScript file needs tsx (npm install --save-dev tsx). Or ${COMPILED}`);
  if (registerTsx) {
    if (path) process.env.TSX_TSCONFIG_PATH ??= path;
    registerTsx();
    const require = createRequire(file);
    const loaded: unknown = require(file);
    // Some imports are known only now, and with no compiler all are.
    const lostMetadata = (each: string) => isSource(each) && projects.ofImport(each, project).hasMetadata;
    if (!Object.keys(require.cache).some(lostMetadata)) return loaded;
  }
  throw new Error(
    `its project, or one that it imports, uses decorator metadata, which only typescript 5 or 6 can emit here, and the types would be lost without it. Or ${COMPILED}`,
  );
}

export function loadTypeScript(file: string): unknown {
  try {
    return load(file);
  } catch (cause) {
    if (/^ERR_(REQUIRE_ESM|PACKAGE_PATH_NOT_EXPORTED)$/.test(String((cause as { code?: string } | undefined)?.code)))
      throw new Error(`${messageOf(cause)}. TypeScript is run as CommonJS, so ${COMPILED}`, { cause });
    const [message, isSyntax] = [messageOf(cause), (cause as Error | undefined)?.name === 'SyntaxError'];
    if (isSyntax && /'export'|import statement/.test(message))
      throw new Error(
        `it imports JavaScript that is written as a module, which cannot run as CommonJS, so ${COMPILED}`,
        { cause },
      );
    if (!(isSyntax ? /\bawait\b/ : /top-level await/i).test(message)) throw cause;
    throw new Error(`TypeScript is run as CommonJS, which has no top-level await. Remove that, or ${COMPILED}`, {
      cause,
    });
  }
}
