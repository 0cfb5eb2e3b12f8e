import { describe, InvalidValueError } from '../errors';
import type { ConnectionOptions, DynamoClient } from './client-options';
import { Slots } from './slots';
import { LIMITS, type OwnClient, type Transport } from './transport';

const REST_MILLIS = 30_000;

function checked(client: unknown): DynamoClient {
  const { send, getItem, makeRequest } = Object(client) as Record<string, unknown>;
  // The DAX client has `makeRequest` too.
  const isOfV2 = makeRequest && !send;
  if (isOfV2 || typeof (send ?? getItem) !== 'function') {
    const given = isOfV2 ? 'a client of SDK v2' : describe(client);
    throw new InvalidValueError(
      client,
      `client must be a DynamoDBClient from @aws-sdk/client-dynamodb, or a DAX client, not ${given}.`,
    );
  }
  return client as DynamoClient;
}

/** Decides which client a request goes to. */
export class Clients {
  private own: OwnClient | undefined;
  private readonly byTable = new Map<string, DynamoClient>();
  private readonly shared = new Map<string, string>();
  private readonly replicasByTable = new Map<string, DynamoClient[]>();
  private readonly restingUntil = new Map<DynamoClient, number>();
  private readonly sockets = new Slots(LIMITS.sockets);
  private turn = 0;

  constructor(
    private readonly options: ConnectionOptions,
    private readonly transport: Transport,
  ) {
    if (options.client !== undefined && typeof options.client !== 'function') checked(options.client);
  }

  /** Makes one table use the client of another. */
  share(table: string, other: string): void {
    this.shared.set(table, other);
  }

  main(name: string): DynamoClient {
    const { client } = this.options;
    if (typeof client === 'function') {
      const table = this.shared.get(name) ?? name;
      if (!this.byTable.has(table)) this.byTable.set(table, checked(client(table)));
      return this.byTable.get(table)!;
    }
    return client ?? (this.own ??= this.transport.newClient());
  }

  /** Timeouts also run while a request waits for a socket, so those of our own client wait here instead. */
  slotsOf(client: DynamoClient): Slots | undefined {
    return client === this.own ? this.sockets : undefined;
  }

  /** Each read takes a turn. The pages of one read keep theirs, and so their replica. */
  nextTurn(): number {
    return this.turn++;
  }

  /** The clients to try for an eventually consistent read, in order. */
  forRead(table: string, turn: number): DynamoClient[] {
    const { readClients } = this.options;
    if (!readClients) return [this.main(table)];
    if (!this.replicasByTable.has(table))
      this.replicasByTable.set(
        table,
        (typeof readClients === 'function' ? readClients(table) : readClients).map(checked),
      );
    const replicas = this.replicasByTable.get(table)!;
    const rotated = replicas.map((_, index) => replicas[(turn + index) % replicas.length]!);
    const awake = rotated.filter((client) => (this.restingUntil.get(client) ?? 0) <= Date.now());
    return [...new Set([...awake, this.main(table), ...rotated])];
  }

  rest(client: DynamoClient): void {
    this.restingUntil.set(client, Date.now() + REST_MILLIS);
  }

  close(): void {
    this.own?.destroy();
    this.own = undefined;
  }
}
