/** A status for a person. */
import type { Status } from "../agent/status.js";
import { formatSize } from "../config/units.js";
import { table } from "./output.js";

/** A store with no agent on it has only a part of a status. */
export type SomeStatus = Pick<Status, "host" | "sources" | "targets" | "warnings" | "reload_error"> & {
  store: Pick<Status["store"], "bytes" | "segments" | "written_bytes"> & Partial<Status["store"]>;
};

const ALERTS = { boot_loop: "the device is in a boot loop", silent: "the device has been silent too long" };

function counted(count: number | undefined, one: string, many = one): string | undefined {
  return count ? `${count} ${count === 1 ? one : many}` : undefined;
}

export function statusToText({ host, sources, store, targets, warnings, reload_error }: SomeStatus): string {
  const rows: string[][] = [["host", host]];
  const addRow = (cells: string[], figures: (string | undefined)[], ...notes: (string | undefined)[]): void => {
    rows.push([...cells, figures.filter(Boolean).join(", ")]);
    for (const note of notes) if (note) rows.push(["", "", "", note]);
  };
  for (const [name, source] of Object.entries(sources)) {
    const figures = [
      `${source.received} received`,
      counted(source.discarded, "discarded"),
      counted(source.folded, "folded"),
      counted(source.restarts, "restart", "restarts"),
      counted(source.boots, "boot", "boots"),
      counted(source.crashes, "crash", "crashes"),
    ];
    addRow(["source", name, source.state], figures, source.alert && ALERTS[source.alert], source.last_error);
  }
  const size = `${formatSize(store.bytes)}${store.max_bytes ? ` of ${formatSize(store.max_bytes)}` : ""} in ${store.segments} segment(s)`;
  const wear = store.state
    ? `; ${formatSize(store.written_bytes_today!)} written today, at ${formatSize(store.written_bytes_per_day!)} a day`
    : "";
  addRow(["store", "journal", store.state ?? ""], [size + wear], store.last_error);
  for (const [name, target] of Object.entries(targets)) {
    const { wire_bytes, budget_left_bytes } = target;
    const figures = [
      `${target.delivered} delivered, ${target.queued} queued, ${target.discarded} discarded`,
      wire_bytes ? `${formatSize(wire_bytes)} on the wire` : undefined,
      budget_left_bytes === undefined ? undefined : `${formatSize(budget_left_bytes)} of its budget left`,
    ];
    addRow(["target", name, target.state], figures, target.state === "retrying" ? target.last_error : undefined);
  }
  if (warnings) addRow(["config", "", "has mistakes"], [], ...warnings);
  if (reload_error) addRow(["config", "", "not reloaded"], [], ...reload_error.split("\n"));
  return table(rows);
}
