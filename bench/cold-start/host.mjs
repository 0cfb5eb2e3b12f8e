import { itemOf, plain } from '../order.js';

/** Runs a handler, and prints its order with the CPU time of the process so far. */
export async function invoke(handler) {
  const { customerId, orderId } = itemOf(0);
  const order = await handler({ customerId: customerId.S, orderId: orderId.S });
  const { user, system } = process.cpuUsage();
  console.log(JSON.stringify({ milliseconds: (user + system) / 1000, order: plain(order) }));
}
