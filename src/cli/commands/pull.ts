import type { Command } from "commander";
import { formatSize } from "../../config/units.js";
import { LogferryError, UsageError } from "../../platform/errors.js";
import { systemWorld } from "../../platform/world.js";
import type { RemoteOptions } from "../../remote/open.js";
import type { Progress } from "../../remote/pull.js";
import { diagnose, print, stopSignal, table } from "../output.js";
import { remoteOptions } from "../where.js";

/** One line that is redrawn on a terminal, and a line now and then anywhere else. */
function createProgressLine(): { show: (progress: Progress) => void; clear: () => void } {
  const { isTTY } = process.stderr;
  const startedAt = performance.now();
  let shownAt = -Infinity;
  const clear = (): void => void (isTTY && process.stderr.write("\r\x1b[K"));
  const show = ({ fetchedBytes, missingBytes }: Progress): void => {
    const now = performance.now();
    if (now - shownAt < (isTTY ? 100 : 5000) && fetchedBytes < missingBytes) return;
    shownAt = now;
    const rate = formatSize(Math.round((fetchedBytes * 1000) / (now - startedAt)));
    const share = Math.floor((100 * fetchedBytes) / missingBytes);
    clear();
    process.stderr.write(
      `${share}%  ${formatSize(fetchedBytes)} of ${formatSize(missingBytes)}  ${rate}/s${isTTY ? "" : "\n"}`,
    );
  };
  return { show, clear };
}

async function pull(options: RemoteOptions & { store: string }): Promise<void> {
  if (options.url?.length !== 1)
    throw new UsageError("BAD_OPTION", "--url: give it once. A store holds the journal of one gateway.");
  const { openLink, parseUrl } = await import("../../remote/open.js");
  const { Pull } = await import("../../remote/pull.js");
  const link = await openLink(parseUrl(options.url[0]!), options);
  const signal = stopSignal();
  const line = createProgressLine();
  const world = systemWorld((message) => {
    line.clear();
    diagnose(message);
  });
  try {
    const pulling = new Pull(link, options.store, world, signal, line.show).run();
    const { host, fetchedBytes, presentBytes } = await pulling.finally(line.clear);
    const amounts = `fetched ${formatSize(fetchedBytes)}, had ${formatSize(presentBytes)} already`;
    await print(table([[`${options.store} is up to date with ${host}: ${amounts}`]]));
  } catch (error) {
    throw signal.aborted ? new LogferryError("PULL_STOPPED", "stopped. Run it again to fetch the rest.") : error;
  } finally {
    await link.close();
  }
}

export function addCommand(program: Command): void {
  const command = program.command("pull").description("copy a gateway's journal, fetching only what is missing");
  for (const option of remoteOptions()) command.addOption(option);
  command
    .requiredOption("--store <dir>", "where the copy goes; read it with `logs --store`")
    .addHelpText("after", "\nExample:\n  logferry pull --url https://gw-17:7320 --store ./gw-17")
    .action(pull);
}
