import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import type { Command } from "commander";
import type { Status } from "../../agent/status.js";
import { askAgent } from "../../agent/control.js";
import { parseDuration } from "../../config/units.js";
import { runFolder } from "../../journal/folders.js";
import { runQuery } from "../../journal/query.js";
import { openDiskView } from "../../journal/view.js";
import { sleep } from "../../platform/clock.js";
import { UsageError } from "../../platform/errors.js";
import { systemWorld } from "../../platform/world.js";
import { createBoard, type Board } from "../demo/board.js";
import { findFreePort, startChildAgent, type ChildAgent } from "../demo/child-agent.js";
import { diagnose, print, stopSignal } from "../output.js";

const world = systemWorld(diagnose);
const { clock } = world;
const LONGEST_OUTAGE_MS = 5000;
const LATEST_FIRST_CRASH_MS = 10_000;
const DRAIN_LIMIT_MS = 15_000;

interface Node {
  file: string;
  store: { dir: string; run_dir: string };
}

function writeConfig(folder: string, host: string, config: object): Node {
  const store = { dir: join(folder, host), run_dir: join(folder, "run") };
  const file = join(folder, `${host}.yaml`);
  writeFileSync(file, JSON.stringify({ host, store, ...config }, undefined, 2));
  return { file, store };
}

/** Prints one line of progress, and says whether the gateway's queue is empty. */
async function showProgress(gateway: Node): Promise<boolean> {
  const status = await askAgent<Status>(runFolder(gateway.store), { command: "status" });
  if (!status) return true;
  const { delivered, queued, state } = status.targets.upstream!;
  const { received } = status.sources.board!;
  const count = (number: number): string => String(number).padStart(6);
  const backlog = "#".repeat(Math.min(30, Math.floor(queued / 5)));
  await print(
    `  captured ${count(received)}   delivered ${count(delivered)}   queued ${count(queued)}  ${state === "retrying" ? "retrying " : ""}${backlog}\n`,
  );
  return queued === 0;
}

async function countDelivered(board: Board, { store }: Node): Promise<number> {
  const view = await openDiskView(world, store.dir, runFolder(store));
  return board.countIn(runQuery(view, { matches: (record) => record.source === "board" }));
}

async function runStory(folder: string, board: Board, lengthMs: number, agents: ChildAgent[]): Promise<Node> {
  const stopping = stopSignal();
  const address = `127.0.0.1:${await findFreePort()}`;
  const upstream = writeConfig(folder, "upstream", { sources: { fleet: { type: "http", listen: address } } });
  const start = async (node: Node): Promise<ChildAgent> => agents[agents.push(await startChildAgent(node.file)) - 1]!;
  // It holds its port before the next free one is looked for.
  const firstUpstream = await start(upstream);
  const viewerAddress = `127.0.0.1:${await findFreePort()}`;
  const gateway = writeConfig(folder, "gateway", {
    api: { listen: viewerAddress },
    sources: { board: { type: "serial", path: board.path, device: "esp-idf" } },
    targets: {
      upstream: {
        type: "http",
        url: `http://${address}/`,
        batch: { size: 200, delay: "200ms" },
        retry: { max_delay: "1s" },
      },
    },
  });
  const watch = async (ms: number): Promise<void> => {
    for (const end = clock.monotonic() + ms; clock.monotonic() < end && !stopping.aborted;) {
      await sleep(clock, Math.min(1000, end - clock.monotonic()), stopping);
      await showProgress(gateway).catch(() => {});
    }
  };

  const firstGateway = await start(gateway);
  await print(
    `A simulated board prints into ${board.path}. The gateway's agent stores its lines and sends them to\na second logferry at ${address}. Now and then the board crashes and reboots.\n\n` +
      `  Viewer:    http://${viewerAddress}/   (while the demo runs; --for 10m gives time to look around)\n` +
      `  Terminal:  logferry logs -c ${gateway.file} -f\n\n`,
  );
  if (!stopping.aborted) board.start();
  stopping.addEventListener("abort", () => board.stop());
  const outageMs = Math.min(LONGEST_OUTAGE_MS, lengthMs / 3);
  await watch(outageMs);
  await firstUpstream.stop("SIGKILL");
  await print("The upstream is killed. Lines wait in the gateway's journal.\n");
  await watch(outageMs);
  const secondUpstream = await start(upstream);
  await print("The upstream is back. The backlog drains.\n");
  await watch(lengthMs - 2 * outageMs);
  board.stop();
  if (stopping.aborted) {
    // Ctrl-C reaches the agents too.
    await print("\nInterrupted. The agents start again, to deliver what is still queued.\n");
    await Promise.all([firstGateway.stop(), secondUpstream.stop()]);
    await start(upstream);
    await start(gateway);
  }
  for (const end = clock.monotonic() + DRAIN_LIMIT_MS; clock.monotonic() < end;) {
    await sleep(clock, 500);
    const isDrained = await showProgress(gateway).catch(() => true);
    if (isDrained && (await countDelivered(board, upstream)) === board.sent) break;
  }
  return upstream;
}

async function demo(options: { for: string }): Promise<void> {
  const lengthMs = parseDuration(options.for);
  if (!lengthMs) throw new UsageError("BAD_OPTION", `--for: cannot read "${options.for}". Write it like 20s or 5m.`);
  const board = await createBoard(clock, Math.min(LATEST_FIRST_CRASH_MS, lengthMs / 3));
  const folder = mkdtempSync(join(tmpdir(), "logferry-demo-"));
  const agents: ChildAgent[] = [];
  const stopAgents = (): Promise<unknown> => Promise.all(agents.map((agent) => agent.stop()));
  try {
    const upstream = await runStory(folder, board, lengthMs, agents);
    await stopAgents();
    const delivered = await countDelivered(board, upstream);
    await print(
      `\nLines, counted from the upstream's journal (a crash dump's lines are one record):\n${board.sent} sent, ${delivered} delivered, ${board.sent - delivered} lost\n`,
    );
    if (delivered !== board.sent) process.exitCode = 1;
  } finally {
    board.stop();
    await stopAgents();
    board.unplug();
    rmSync(folder, { recursive: true, force: true });
  }
}

export function addCommand(program: Command): void {
  program
    .command("demo")
    .description(
      "show the whole job on this machine: a simulated board, the agent, its viewer, an upstream and an outage",
    )
    .option("--for <duration>", "how long the board prints", "20s")
    .addHelpText("after", "\nExample:\n  logferry demo --for 10m")
    .action(demo);
}
