/** Gives several agents the same serial console at once, so that a change in the machine's load falls on all alike. */
import { createBoard } from "../support/board.js";
import { temporaryFolder } from "../support/folders.js";
import { start } from "../support/gateway.js";
import { fineCpuSeconds, mebibytes } from "../support/process.js";
import { sleep, waitFor } from "../support/wait.js";
import { espLines } from "../support/workload.js";
import { startReceiver } from "./agents.js";

const BYTES_A_MS = 115_200 / 10 / 1000;
/** What a USB adapter hands over each millisecond. */
const PIECE_BYTES = 12;
/** Longer than any agent holds a batch. */
const FLUSH_MS = 2500;

/** Sends lines at the pace of the wire, each no sooner than its turn. Gives how many. */
async function transmit(boards, linesASecond, isOver) {
  const nextLine = espLines();
  let [lines, dueAt] = [0, performance.now()];
  for (const startedAt = dueAt; !isOver(); lines++) {
    // Lines end in LF alone: the serial input of Fluent Bit 5.1.1 crashes on CR LF.
    const line = nextLine();
    dueAt = Math.max(dueAt, startedAt + (lines * 1000) / linesASecond);
    for (let at = 0; at < line.length; at += PIECE_BYTES) {
      const piece = line.slice(at, at + PIECE_BYTES);
      dueAt += piece.length / BYTES_A_MS;
      if (dueAt > performance.now()) await sleep(dueAt - performance.now());
      for (const board of boards) await board.write(piece);
    }
  }
  return lines;
}

/** Gives each agent's share of a core in percent, and its memory at the end. Every line must arrive. */
export async function measureConsoles(t, agents, linesASecond, { warmUpMs = 20_000, measuredMs = 60_000 } = {}) {
  const runs = [];
  for (const agent of agents) {
    const [board, receiver] = [await createBoard(t), await startReceiver(t, agent.speaks)];
    const { args, ...options } = agent.launch({
      t,
      folder: temporaryFolder(t),
      port: board.path,
      outPort: receiver.port,
    });
    runs.push({ name: agent.name, board, receiver, pid: start(t, args, options).child.pid });
  }
  // Some agents throw away what came before they opened the port.
  await waitFor("every agent to read its port", async () => {
    for (const { board } of runs) await board.write("is anyone there?\n");
    await sleep(FLUSH_MS);
    return runs.every(({ receiver }) => receiver.lines > 0);
  });
  for (const { receiver } of runs) receiver.lines = 0;
  let isOver = false;
  const sending = transmit(
    runs.map(({ board }) => board),
    linesASecond,
    () => isOver,
  );
  await sleep(warmUpMs);
  const before = runs.map(({ pid }) => fineCpuSeconds(pid));
  await sleep(measuredMs);
  const rows = runs.map(({ name, pid }, index) => ({
    name,
    percent: ((fineCpuSeconds(pid) - before[index]) * 100_000) / measuredMs,
    anonymous: mebibytes(pid, "RssAnon"),
    resident: mebibytes(pid, "VmRSS"),
  }));
  isOver = true;
  const lines = await sending;
  for (const { name, receiver } of runs)
    await waitFor(`${lines} lines from ${name}`, () => receiver.lines >= lines, 10_000);
  return rows;
}
