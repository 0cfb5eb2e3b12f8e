import ts from 'typescript';
import * as dynamapper from 'dynamapper';

/** The classes with a table in a module that `pull` printed. */
export function classesIn(source: string) {
  const compilerOptions = { module: ts.ModuleKind.CommonJS, target: ts.ScriptTarget.ES2022 };
  const exported = {};
  const { outputText } = ts.transpileModule(source, { compilerOptions });
  new Function('exports', 'require', outputText)(exported, () => dynamapper);
  return Object.values<dynamapper.MappedClass<object>>(exported).filter(
    ({ prototype }) => dynamapper.DynamoDbTable in prototype,
  );
}
