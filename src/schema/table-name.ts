/** A table's name, where it may be given as an ARN. */
export const bareName = (table: string): string => table.replace(/^arn:.*\//, '');
