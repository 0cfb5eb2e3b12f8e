// The history that a class keeps with `onWrite`. Each call has a partition of its own in the table for it.

import { defineModel } from 'dynamapper';
import { textOf } from './description';
import { fromUser } from './user-values';

export function newAudit(table) {
  class Entry {}
  const text = { type: 'String' };
  const attributes = { call: text, id: { ...text, generate: 'uuid' }, before: text, after: text };
  defineModel(Entry, { table, hashKey: 'call', rangeKey: 'id', attributes } as never);
  const audit = {
    table,
    call: 0,
    record(model, tx, { before, after }) {
      const [was, is] = [before, after].map((instance) => textOf(fromUser(model, instance)));
      tx.create(Entry, { call: String(audit.call), before: was, after: is });
    },
  };
  return audit;
}
