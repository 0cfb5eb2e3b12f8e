import { orElse, type Action } from '../../expressions/nodes';
import type { Feature } from '../../mapper/feature';
import { isManaged } from '../../mapper/writes/changes';
import { needsItem } from '../../mapper/writes/guards';
import { getEntry } from '../../marshaller/item';

/** A write that changes only properties with `versioned: false`, and what follows from them, raises no version. */
export const unversioned: Feature = {
  isUsedBy: (model) => model.unversioned.length > 0,

  write(plan, attempt) {
    const { target, kind, actions, creates, isVersioned } = plan;
    const { model } = target;
    if (kind !== 'Update' || creates || isVersioned) return plan;
    const { name } = model.version!;
    const mayCreate = !needsItem(plan);
    // An upsert fills in what a new item lacks, which changes no item that has it.
    const isFill = ({ operand }: Action) => mayCreate && operand?.kind === 'call' && operand.name === 'if_not_exists';
    const isDerived = (attribute: unknown) =>
      [...model.templates, ...(mayCreate ? model.scope : [])].some((each) => each.name === attribute) ||
      Object.hasOwn(model.constants, attribute as string);
    const edited = actions
      .filter((action) => !isFill(action) && !isDerived(action.path[0]))
      .map(({ path }) => model.shape.fields.find((field) => field.name === path[0]))
      .filter((field) => !field || !isManaged(field));
    if (!edited.length || !edited.every((field) => field && model.unversioned.includes(field))) return plan;

    const others = actions.filter(({ path }) => path[0] !== name);
    const first: Action[] = mayCreate ? [{ verb: 'SET', path: [name], operand: orElse([name], { N: '0' }) }] : [];
    const version = getEntry((attempt.stored ?? plan.snapshot)?.item ?? {}, name);
    return {
      ...plan,
      actions: [...others, ...first],
      after: plan.after && version && { ...plan.after, [name]: version },
    };
  },
};
