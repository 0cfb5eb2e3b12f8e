import { isUnset } from '../../lifecycle/defaults';
import { peek, shapeOfValue, typedMembers } from '../../marshaller/members';
import { instantiate } from '../../marshaller/construct';
import type { Properties } from '../../marshaller/item';
import { hasInitialValue } from '../../schema/attribute-options';
import { anywhere, type Field, type Shape, type ValueType } from '../../schema/shape';

// Where a class stores a value of its own, in place of what a file has or lacks.

/** Whether a stored item that lacks this property is given a value. One that was stored with no TTL stays so. */
export const fillsStoredItems = ({ type }: Field) => hasInitialValue({ ...type.options, ttl: undefined });

const suppliesValues = anywhere((options) => hasInitialValue(options) || options.computed);

export class SuppliedValues {
  private readonly initialized = new Map<Shape, Field[]>();

  /** `say` is given the start of a sentence, and the end that follows the place. */
  constructor(
    private readonly keepsTimestamps: boolean | undefined,
    private readonly say: (start: string, end: string) => void,
  ) {}

  private sayFilled({ label }: Shape, { property }: Field): void {
    this.say(`Where ${label}.${property} has no value`, 'the class gives it one');
  }

  private initializedIn(shape: Shape): Field[] {
    if (!this.initialized.has(shape)) {
      const blank = instantiate(shape);
      this.initialized.set(
        shape,
        shape.fields.filter((field) => field.writable && peek(blank, field) !== undefined),
      );
    }
    return this.initialized.get(shape)!;
  }

  /** The initial values of properties fill what the data lacks. */
  checkData(shape: Shape, lacks: (field: Field) => boolean): void {
    for (const field of this.initializedIn(shape)) if (lacks(field)) this.sayFilled(shape, field);
  }

  /** Saving gives defaults, timestamps and computed values. */
  checkValue(type: ValueType, value: unknown, wasStored: boolean): void {
    if (!suppliesValues(type)) return;
    const shape = shapeOfValue(type, value);
    for (const field of shape?.fields ?? []) {
      const { options } = field.type;
      const values = `The values of ${shape!.label}.${field.property}`;
      if (!field.writable) continue;
      if (isUnset(field.type, peek(value as Properties, field))) {
        if (wasStored ? fillsStoredItems(field) : hasInitialValue(options)) this.sayFilled(shape!, field);
      } else if (options.computed) this.say(values, 'are computed again');
      else if (options.timestamp === 'updated' && !this.keepsTimestamps)
        this.say(values, 'give way to the time of the import. To store them, pass --keep-timestamps');
    }
    for (const [inner, member] of typedMembers(type, value)) this.checkValue(inner, member, wasStored);
  }
}
