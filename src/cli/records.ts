/** The records that a command asks for, from wherever its WHERE says. */
import { openDiskView, openEarlierViews } from "../journal/view.js";
import { errorMessage } from "../platform/errors.js";
import { systemWorld } from "../platform/world.js";
import type { Parameters } from "../query/parameters.js";
import { select } from "../query/select.js";
import { readSelection } from "../query/selection.js";
import type { LogRecord } from "../record/record.js";
import { tellAgentOfDamage } from "./damage.js";
import { diagnose, stopSignal } from "./output.js";
import { findLocalPlace, type WhereOptions } from "./where.js";

export async function* selectRecords(
  options: WhereOptions,
  parameters: Parameters,
  follow = false,
): AsyncGenerator<LogRecord[]> {
  const world = systemWorld(diagnose);
  const selection = await readSelection(parameters, world.clock.now(), options.url !== undefined);
  const signal = follow ? stopSignal() : new AbortController().signal;
  if (options.url) {
    const { selectRemotely } = await import("../remote/logs.js");
    const onFailure = (error: unknown): void => {
      diagnose(errorMessage(error));
      process.exitCode = 1;
    };
    return yield* selectRemotely(options, { parameters, selection, follow, signal, onFailure }, world);
  }
  const { dir, runFolder } = findLocalPlace(options);
  const { createRevealer, firmwareStore } = await import("../firmware/index.js");
  const view = await openDiskView(world, dir, runFolder);
  const earlier = follow ? [] : await openEarlierViews(world, dir);
  for (const history of [{ view }, ...earlier]) history.view.reveal = createRevealer(firmwareStore(dir));
  try {
    if (earlier.length === 0) yield* select(view, selection, { follow, signal });
    else yield* (await import("../remote/copy-logs.js")).selectHistories(view, earlier, selection, signal);
  } finally {
    await tellAgentOfDamage(runFolder, view.damage.holes);
  }
}
