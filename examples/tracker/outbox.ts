import { streamHandler, type DataMapper } from 'dynamapper';
import { Invitation } from './model';

/** A process can end between a send and its delete, so the receiver must drop a key that it has seen. */
export type Send = (message: { to: string; idempotencyKey: string }) => Promise<void>;

/** The Lambda handler for the table's stream. It sends each invitation, and then takes it out of the outbox. */
export function outboxHandler(mapper: DataMapper, send: Send, tableNamePrefix?: string) {
  return streamHandler(
    [Invitation],
    async (change) => {
      if (change.eventName !== 'INSERT') return;
      const { tenantId, id, email } = change.newImage;
      const tenant = mapper.scope({ tenantId });
      // Lambda may deliver a record again.
      if (!(await tenant.exists(Invitation, { id }, { readConsistency: 'strong' }))) return;
      await send({ to: email, idempotencyKey: id });
      await tenant.delete(Invitation, { id });
    },
    { tableNamePrefix },
  );
}
