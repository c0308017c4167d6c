import type { Consumers } from "../journal/options.js";
import type { Delivery } from "./delivery.js";

/** How far the slowest of the targets has come. The map may change afterwards. */
export function consumersOf(deliveries: ReadonlyMap<string, Delivery>): Consumers {
  const lowest = (seqOf: (delivery: Delivery) => number): number => Math.min(...[...deliveries.values()].map(seqOf));
  return {
    deliveredSeq: () => lowest(({ queue }) => queue.releasedSeq),
    liveSeq: () => lowest((delivery) => (delivery.isRetrying ? Infinity : delivery.queue.readSeq)),
  };
}
