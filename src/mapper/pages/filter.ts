import { InvalidValueError } from '../../errors';
import { AttributePath } from '../../expressions/attribute-path';
import { bindAsWritten, bindCondition, checkNesting, optionalCondition } from '../../expressions/bind-condition';
import { holds } from '../../expressions/evaluate';
import { hasSubject, isCall, isGroup, isOperator } from '../../expressions/forms';
import { allOf, ALWAYS, anyOf, negation, NEVER, type Test } from '../../expressions/nodes';
import { placeOf } from '../../expressions/places';
import { hasUnmarkedItems } from '../../keys/ownership';
import { refuse } from '../../marshaller/fault';
import { isRecord } from '../../marshaller/value-classes';
import type { Model } from '../../schema/model';
import type { Context } from '../context';
import { scopeOf, type ReadClasses } from './classes';
import type { Layout } from './layout';
import { testText } from './selection';

// Classes may store one property in different ways, so a filter is bound once for each. Where the results differ, each
// applies only to the items of its own entity. The result holds of items as well as of rows, so writes can rest on it.

/** Binds a condition on one path. If the class lacks the path, or cannot hold the value, another class's type serves. */
function bindTerm(classes: ReadClasses, model: Model, term: unknown, subject: unknown): Test {
  const scope = scopeOf(classes, model);
  const property = subject === undefined ? undefined : placeOf(scope, subject, false).field?.property;
  if (property === undefined) return bindCondition(scope, term);
  const owners = [...new Set([model, ...classes.models])].filter(({ shape }) => shape.byProperty.has(property));
  let refusal: unknown;
  for (const owner of owners) {
    try {
      const test = bindCondition(scopeOf(classes, owner), term);
      const { name } = owner.shape.byProperty.get(property)!;
      const holdsAnother = model.shape.fields.some((field) => field.name === name && field.property !== property);
      if (!holdsAnother) return test;
      return holds(test, undefined) ? ALWAYS : NEVER;
    } catch (error) {
      if (!(error instanceof InvalidValueError)) throw error;
      refusal ??= error;
    }
  }
  throw refusal;
}

function bindForClass(classes: ReadClasses, model: Model, given: unknown, depth = 0): Test {
  checkNesting(depth);
  if (isCall(given)) return bindTerm(classes, model, given, given.args.find(AttributePath.isAttributePath));
  if (isGroup(given, scopeOf(classes, model))) {
    const bind = (each: unknown) => bindForClass(classes, model, each, depth + 1);
    if (given.type === 'Not') return negation(bind(given.condition));
    return (given.type === 'And' ? allOf : anyOf)(given.conditions!.map(bind));
  }
  if (hasSubject(given, scopeOf(classes, model))) return bindTerm(classes, model, given, given.subject);
  if (!isRecord(given) || isOperator(given)) return optionalCondition(scopeOf(classes, model), given) ?? ALWAYS;
  return allOf(Object.entries(given).map(([path, value]) => bindTerm(classes, model, { [path]: value }, path)));
}

/** `keysTaken` are the attributes that a filter may not name, as a query's keys are. */
export function bindFilter(
  context: Context,
  classes: ReadClasses,
  given: unknown,
  layout: Layout,
  keysTaken: string[],
): Test {
  const { models, label } = classes;
  if (models.length === 1) return optionalCondition(models[0]!.shape, given) ?? ALWAYS;
  const groups = new Map<string, { test: Test; members: Model[] }>();
  for (const model of models) {
    const test = bindForClass(classes, model, given);
    const text = testText(test);
    groups.set(text, { test, members: [...(groups.get(text)?.members ?? []), model] });
  }
  const tests = [...groups.values()];
  if (tests.length === 1) return tests[0]!.test;

  const entityOf = (model: Model): Test => {
    const problem = 'the classes store a property of the filter in different ways';
    const attribute = model.entity?.attribute;
    const isShared = model.entity?.takesUnmarked && models.filter(hasUnmarkedItems).length > 1;
    if (attribute === undefined || isShared)
      refuse(
        label,
        [],
        `${problem}, and ${model.label} stores no entity to tell them apart by. Read each class by itself.`,
      );
    if (keysTaken.includes(attribute) || layout.held?.has(attribute) === false)
      refuse(
        label,
        [],
        `${problem}, and this read cannot filter on ${attribute} to tell them apart. Read each class by itself.`,
      );
    return context.visibilityOf(model).ours!;
  };
  return anyOf(tests.map(({ test, members }) => allOf([anyOf(members.map(entityOf)), test])));
}

/**
 * The filter as a cursor identifies it: as it was written. For several classes that is its binding to the properties on whose attribute
 * names they agree, wherever there is one, since cursors that were handed out hold that.
 */
export function identifyingFilter({ models, label }: ReadClasses, given: unknown, filter: Test): Test {
  if (given === undefined) return filter;
  const byProperty = new Map(models.toReversed().flatMap(({ shape }) => [...shape.byProperty]));
  for (const { property, name } of models.flatMap(({ shape }) => shape.fields)) {
    if (byProperty.get(property)?.name !== name) byProperty.delete(property);
  }
  try {
    return bindAsWritten({ label, byProperty }, given);
  } catch {
    return filter;
  }
}
