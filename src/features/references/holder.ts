import { quote } from '../../errors';
import { remake } from '../../lifecycle/copy';
import { extentOf } from '../../lifecycle/coverage';
import { withMarkOf } from '../../lifecycle/seen';
import { snapshotIn } from '../../lifecycle/snapshot';
import { Fault, located, refuse } from '../../marshaller/fault';
import { getEntry, type Properties } from '../../marshaller/item';
import { mapMembers, shapeOfValue } from '../../marshaller/members';
import { isRelation, type Field, type Shape, type ValueType } from '../../schema/shape';

/** An instance that is to be copied with relations loaded. */
export class Holder {
  readonly instance: Properties;
  /** The new value of each property. It is made at the end, since a frozen instance needs all that it holds. */
  readonly values = new Map<string, () => unknown>();
  private made: Properties | undefined;

  constructor(
    readonly shape: Shape,
    instance: unknown,
    /** It is embedded in an attribute that was not read whole. */
    private readonly isInPart = false,
  ) {
    this.instance = instance as Properties;
  }

  /** A getter that is not mapped may rest on any attribute. */
  private wasRead(field: Field | undefined): boolean {
    const coverage = snapshotIn(this.instance)?.coverage;
    return !this.isInPart && (!coverage || (!!field && extentOf(coverage, [field.name]) === 'all'));
  }

  /** The value of a property that `relation` is found by. One that was not read must not pass for unset. */
  link(relation: string, property: string): unknown {
    const { shape, instance } = this;
    const field = shape.byProperty.get(property);
    if (!field && !(property in instance))
      refuse(shape.label, [relation], `its key ${quote(property)} is not a property.`);
    const value = getEntry(instance, property);
    if ((value == null || !field) && !this.wasRead(field))
      refuse(
        shape.label,
        [relation],
        `it is found by ${property}, which a projection or a narrow index may have left out. Read that too, or the whole item.`,
      );
    return value;
  }

  /** The holders of the objects that are embedded in a property. The copy gets their copies. */
  embedded(field: Field): Holder[] {
    const holders: Holder[] = [];
    const isInPart = !this.wasRead(field);
    const gather = (type: ValueType, value: unknown): (() => unknown) => {
      const shape = shapeOfValue(type, value);
      if (shape) {
        const holder = new Holder(shape, value, isInPart);
        holders.push(holder);
        return () => holder.copy();
      }
      const makers: (() => unknown)[] = [];
      mapMembers(type, value, 0, (as, member) => (makers.push(gather(as, member)), member));
      return () => {
        let at = 0;
        return withMarkOf(value, mapMembers(type, value, 0, () => makers[at++]?.()) as object);
      };
    };
    this.values.set(field.property, gather(field.type, this.link(field.property, field.property)));
    return holders;
  }

  /** The instance, or its copy if anything was loaded for it. */
  result(): Properties {
    return this.values.size ? (this.made ??= this.copy()) : this.instance;
  }

  copy(): Properties {
    const { shape, instance, values } = this;
    const relations = [...values]
      .filter(([name]) => isRelation(shape, name))
      .map(([name, get]) => [name, get()] as const);
    const valueOf = ({ property }: Field, value: unknown) => (values.has(property) ? values.get(property)?.() : value);
    let copy: Properties;
    try {
      copy = remake(shape, instance, valueOf, Object.fromEntries(relations));
    } catch (error) {
      throw error instanceof Fault ? located(error, shape.label) : error;
    }
    for (const [name, value] of relations)
      if (copy[name] !== value && !Reflect.set(copy, name, value) && copy[name] === undefined)
        refuse(shape.label, [name], 'the instance cannot be given it afterwards, so construct must take it.');
    return copy;
  }
}
