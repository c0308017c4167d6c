import { Option, type Command } from "commander";
import type { Status } from "../../agent/agent.js";
import { askAgent } from "../../agent/control.js";
import { formatSize } from "../../config/units.js";
import { openDiskView } from "../../journal/view.js";
import { LogferryError } from "../../platform/errors.js";
import { systemWorld } from "../../platform/world.js";
import { diagnose, print, table } from "../output.js";
import { findLocalPlace, withWhere, type WhereOptions } from "../where.js";

/** What can be told of a store with no agent on it. */
type StoreAlone = Pick<Status, "host" | "sources" | "targets"> & {
  store: Pick<Status["store"], "bytes" | "segments" | "written_bytes"> & Partial<Status["store"]>;
};

async function describeStore(dir: string): Promise<StoreAlone> {
  const { host, segments } = await openDiskView(systemWorld(diagnose), dir);
  const bytes = segments.reduce((sum, segment) => sum + segment.bytes, 0);
  return { host, sources: {}, store: { bytes, segments: segments.length, written_bytes: 0 }, targets: {} };
}

function statusToText({ host, sources, store, targets }: StoreAlone): string {
  const rows: string[][] = [["host", host]];
  const addRow = (cells: string[], error: string | undefined): void =>
    void rows.push(cells, ...(error ? [["", "", "", error]] : []));
  for (const [name, source] of Object.entries(sources)) {
    addRow(
      [
        "source",
        name,
        source.state,
        `${source.received} received${source.discarded ? `, ${source.discarded} discarded` : ""}`,
      ],
      source.last_error,
    );
  }
  const size = `${formatSize(store.bytes)}${store.max_bytes ? ` of ${formatSize(store.max_bytes)}` : ""} in ${store.segments} segments`;
  const wear = store.state
    ? `; ${formatSize(store.written_bytes_today!)} written today, at ${formatSize(store.written_bytes_per_day!)} a day`
    : "";
  addRow(["store", "journal", store.state ?? "", size + wear], store.last_error);
  for (const [name, target] of Object.entries(targets)) {
    addRow(
      [
        "target",
        name,
        target.state,
        `${target.delivered} delivered, ${target.queued} queued, ${target.discarded} discarded`,
      ],
      target.state === "retrying" ? target.last_error : undefined,
    );
  }
  return table(rows);
}

async function status(options: WhereOptions & { format: "text" | "json" }): Promise<void> {
  const { dir, runFolder } = findLocalPlace(options);
  const report = runFolder ? await askAgent<Status>(runFolder, { command: "status" }) : await describeStore(dir);
  if (!report)
    throw new LogferryError(
      "AGENT_NOT_RUNNING",
      `the agent is not running on ${dir}. Start it with \`logferry run\`, or look at the journal alone with --store.`,
    );
  await print(options.format === "json" ? `${JSON.stringify(report)}\n` : statusToText(report));
}

export function addCommand(program: Command): void {
  withWhere(program.command("status"))
    .description("show sources, journal and targets")
    .addOption(new Option("--format <format>", "how to print it").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  logferry status --format json")
    .action(status);
}
