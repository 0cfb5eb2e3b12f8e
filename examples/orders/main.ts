import { ConditionFailedError, DataMapper } from 'dynamapper';
import { startLocalDynamo } from 'dynamapper/testing';
import { Order } from './order';
import { OrderService } from './order-service';

function* sampleOrders(count: number): Generator<Order> {
  for (let n = 0; n < count; n++) {
    const placedAt = new Date(Date.UTC(2025, 0, 1, 5 * n));
    yield Object.assign(new Order(), {
      customerId: `c${n % 100}`,
      orderId: `${placedAt.getUTCFullYear()}-${String(n).padStart(4, '0')}`,
      status: n % 3 ? 'new' : 'paid',
      placedAt,
      lines: [{ product: 'tea', quantity: 1 + (n % 7), price: 4 }],
    });
  }
}

async function main(): Promise<void> {
  process.env.AWS_EC2_METADATA_DISABLED = 'true';
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';
  const { client, engine, stop } = await startLocalDynamo();
  try {
    const mapper = new DataMapper({ client });
    const orders = new OrderService(mapper);
    await mapper.ensureTableExists(Order);
    console.log(`Stored ${await orders.load(sampleOrders(3000))} orders in ${engine}.`);

    console.log('\nWhat customer c7 paid for in 2026:');
    for await (const order of orders.paidIn(2026, 'c7')) {
      console.log(`  ${order.orderId}  ${order.placedAt.toDateString()}  total ${order.total()}`);
    }

    console.log('\nTwo requests change the same order:');
    const [first, second] = await Promise.all([orders.get('c7', '2025-0007'), orders.get('c7', '2025-0007')]);
    first.status = 'paid';
    second.status = 'cancelled';
    console.log(`  The first is saved, as version ${(await orders.save(first)).version}.`);
    await orders.save(second).catch((error: unknown) => {
      if (!(error instanceof ConditionFailedError)) throw error;
      console.log(
        `  The second is refused (reason: ${error.reason}). The order is still ${(error.current as Order).status}.`,
      );
    });
  } finally {
    await stop();
  }
}

main().catch((error: unknown) => {
  console.error(error);
  process.exitCode = 1;
});
