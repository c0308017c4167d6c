import type { ZodType } from "zod";
import {
  choice,
  dailySize,
  duration,
  integer,
  optional,
  orDefault,
  refuse,
  scalar,
  section,
  size,
  text,
  type Values,
} from "../config/options.js";
import { OVERFLOW_POLICIES } from "../config/store-options.js";
import { parseSize } from "../config/units.js";

/** A target type can have a `batch` of its own among its options, for another default delay. */
export function batchOptions(defaultDelay: string): ZodType<{ size: number; max_bytes: number; delay: number }> {
  return section({
    size: orDefault(integer("The most records in a batch.", 1, 100_000), 1000),
    max_bytes: orDefault(
      size("The most bytes in a batch, as JSON before compression. A larger record goes alone.", "1B", "32MB"),
      "1MB",
    ),
    delay: orDefault(duration("How long a record waits for its batch to fill.", "0"), defaultDelay),
  });
}

function readRate(value: string): number {
  const bytes = parseSize(/^(.*?)\s*\/\s*s(?:ec|econd)?\s*$/i.exec(value)?.[1] ?? "");
  return bytes || refuse(`"${value}" is not a size for each second. Write it like 10KB/s.`);
}

/** The options that every target has. */
export const deliveryOptions = {
  batch: batchOptions("1s"),
  retry: section({
    delay: orDefault(duration("The first wait after a failure. It doubles each time."), "500ms"),
    max_delay: orDefault(duration("The longest wait."), "60s"),
    count: optional(integer("Give a batch up, with a gap, after this many more tries. By default, never.", 0)),
  }),
  queue: section({
    limit: optional(
      integer("The most records that the target may be owed. By default, all that the journal holds.", 1, 1_000_000),
    ),
    overflow: orDefault(choice("What gives way at the limit.", OVERFLOW_POLICIES), "discard_oldest"),
  }),
  timeout: orDefault(duration("How long one write may take before it counts as failed."), "150s"),
  clock_wait: orDefault(
    duration("After the start, how long to hold records back while the clock is plainly unset.", "0"),
    "2m",
  ),
  upload_budget: optional(
    dailySize("The most bytes on the wire in a UTC day. The last tenth is for errors.").refine(
      (bytes) => bytes >= 2000,
      "is less than a few requests. Write 2KB/day or more.",
    ),
  ),
  max_rate: optional(scalar("The most bytes on the wire in a second, on average.", readRate)),
  schedule: optional(text("Cron. Records go only when it fires.")),
  schedule_window: optional(
    duration("How long sending goes on after the schedule fires. By default, until what was queued has gone."),
  ),
};

/** `timezone` is the config's, for `schedule`. */
export type DeliveryOptions = Values<typeof deliveryOptions> & { timezone?: string };
