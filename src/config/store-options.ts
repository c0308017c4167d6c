import { choice, dailySize, duration, optional, orDefault, path, scalar, size, type Values } from "./options.js";

export const OVERFLOW_POLICIES = ["discard_oldest", "discard_newest", "block"] as const;

export const storeOptions = {
  dir: orDefault(path("The folder on flash: segments in journal/, the rest in state/."), "/var/lib/logferry"),
  run_dir: orDefault(path("A folder in RAM, for the stage and the control socket."), "/run/logferry"),
  max_size: orDefault(size("The most that journal/ may take, reserved room included.", "1MB"), "64MB"),
  segment_size: optional(size("Start a new segment at this size. By default a sixteenth of max_size.", "4KB")),
  roll: scalar("A cron schedule on which to start a new segment, or null for none.", (text) => text)
    .nullable()
    .prefault("0 0 * * *"),
  max_age: optional(duration("Discard records older than this, delivered or not.", "1s")),
  sync_every: orDefault(
    duration("Seal the stage to flash at least this often: the most that a power cut can cost."),
    "30s",
  ),
  sync_delivered_every: optional(
    duration("Records that an upstream has acknowledged may wait this long for their seal. By default, sync_every."),
  ),
  overflow: orDefault(
    choice("What gives way when the journal is full of undelivered records.", OVERFLOW_POLICIES),
    "discard_oldest",
  ),
  write_budget: optional(dailySize("After this much is sealed in a day (UTC), only warnings and errors are.")),
};

export type StoreOptions = Values<typeof storeOptions>;
