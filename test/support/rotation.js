/** Random histories of one log under Debian's logrotate, and the check that each line was stored once. */
import { execFile } from "node:child_process";
import { closeSync, constants, mkdirSync, openSync, writeFileSync, writeSync } from "node:fs";
import { join } from "node:path";
import { promisify } from "node:util";
import fc from "fast-check";
import { createFileAgent } from "./file-agent.js";
import { temporaryFolder } from "./folders.js";
import { createGateway } from "./gateway.js";
import { gapsIn } from "./records.js";
import { withTeardown } from "./script.js";
import { sleep, waitFor } from "./wait.js";

const HEADER = "time,sensor,value,unit";
export const MODES = ["create", "copytruncate", "compress", "delaycompress", "dateext", "olddir"];
/** A mode whose rotated names the source has to learn. */
export const WORDS = "dateformat with words";

/** How many rotations come back to back. */
const BURST = { minLength: 2, maxLength: 3 };

const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ do: fc.constant("append"), lines: fc.constantFrom(1, 2, 5, 40, 1500) }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constant("half") }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constant("rotate"), lateLines: fc.constantFrom(0, 0, 3) }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant("burst"), lines: fc.array(fc.nat(30), BURST) }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constant("pause"), ms: fc.constantFrom(1, 25, 70) }) },
  { weight: 3, arbitrary: fc.record({ do: fc.constant("start") }) },
  { weight: 1, arbitrary: fc.record({ do: fc.constant("stop") }) },
  { weight: 2, arbitrary: fc.record({ do: fc.constant("kill"), atWrite: fc.nat(6) }) },
);

/** Each has the mode that is named, and others at random. */
export function histories(mode, maxSteps) {
  const maybe = (name) => (name === mode ? fc.constant(true) : fc.boolean());
  return fc.record({
    ...Object.fromEntries(MODES.slice(1).map((name) => [name, maybe(name)])),
    ...(mode === "create" && { copytruncate: fc.constant(false) }),
    ...(mode === "compress" && { delaycompress: fc.constant(false), compress: fc.constant(true) }),
    ...(mode === "delaycompress" && { compress: fc.constant(true) }),
    ...(mode === WORDS && { dateext: fc.constant(true), hasWords: fc.constant(true) }),
    path: fc.constantFrom("app.log", "app.log", "*.log", "app.log*", "**/*"),
    hasHeader: fc.boolean(),
    appends: fc.boolean(),
    steps: fc.array(step, { minLength: maxSteps / 2, maxLength: maxSteps }),
  });
}

/** A program that keeps its log open, and is told to open it again after a rename. */
function createWriter(path, { hasHeader, appends }) {
  const writer = { lines: [], headers: 0 };
  let fd;
  let rest = "";
  const nextLine = () => writer.lines[writer.lines.push(`line ${writer.lines.length} of the log`) - 1];
  return Object.assign(writer, {
    open() {
      fd = openSync(path, constants.O_WRONLY | constants.O_CREAT | (appends ? constants.O_APPEND : 0));
      if (hasHeader) writeSync(fd, `${HEADER}\n`);
      if (hasHeader) writer.headers++;
    },
    append(count) {
      writeSync(fd, rest + Array.from({ length: count }, () => `${nextLine()}\n`).join(""));
      rest = "";
    },
    half() {
      const line = nextLine();
      writeSync(fd, rest + line.slice(0, 6));
      rest = `${line.slice(6)}\n`;
    },
    close() {
      writer.append(0);
      closeSync(fd);
    },
  });
}

function createRotator(folder, path, history) {
  const [config, state] = [join(folder, "rotate.conf"), join(folder, "rotate.state")];
  let rotations = 0;
  return () => {
    const lines = [
      "rotate 200",
      history.copytruncate ? "copytruncate" : "create",
      ...["compress", "delaycompress", "dateext"].filter((name) => history[name]),
      // A number after the date lets it rotate more than once a day.
      `dateformat ${history.hasWords ? "-%Y-week%V" : "-%Y%m%d"}${100 + rotations++}`,
      history.olddir ? "olddir old" : "",
    ];
    writeFileSync(config, `${path} {\n${lines.join("\n")}\n}\n`, { mode: 0o644 });
    return promisify(execFile)("/usr/sbin/logrotate", ["--force", "--state", state, config]);
  };
}

export const inProcess = createFileAgent;

export function asBinary(t, folder, options) {
  const source = { type: "file", device: "plain", ...options, path: join(folder, options.path) };
  const gateway = createGateway(t, { sources: { app: source } });
  const agent = {
    isRunning: false,
    async start() {
      await gateway.start();
      agent.isRunning = true;
    },
    async stop(signal) {
      agent.isRunning = false;
      await gateway.agent.stop(signal);
    },
    kill: () => agent.stop("SIGKILL"),
    records: () => gateway.logs(),
  };
  return agent;
}

function findFault(records, writer) {
  const counts = new Map([...writer.lines.map((line) => [line, 1]), [HEADER, writer.headers]]);
  for (const { message } of records) counts.set(message, (counts.get(message) ?? 0) - 1);
  const wrong = [...counts].filter(([, count]) => count !== 0);
  const shown = wrong.slice(0, 4).map(([line, count]) => `${count > 0 ? "missing" : "extra"} ${JSON.stringify(line)}`);
  return wrong.length > 0 && `${wrong.length} wrong, ${gapsIn(records).length} gaps: ${shown.join(", ")}`;
}

/** Throws unless each line is stored once and nothing else is. Gives the number of lines. */
export function live(history, createAgent) {
  return withTeardown(async (t) => {
    const folder = temporaryFolder(t);
    const logs = join(folder, "logs");
    mkdirSync(join(logs, "old"), { recursive: true, mode: 0o755 });
    const writer = createWriter(join(logs, "app.log"), history);
    const rotate = createRotator(folder, join(logs, "app.log"), history);
    const agent = createAgent(t, logs, { path: history.path });
    const actions = {
      append: ({ lines }) => writer.append(lines),
      half: () => writer.half(),
      pause: ({ ms }) => sleep(ms),
      start: () => agent.isRunning || agent.start(),
      stop: () => agent.stop(),
      kill: ({ atWrite }) => (atWrite > 0 && agent.killAtWrite ? agent.killAtWrite(atWrite - 1) : agent.kill()),
      async burst({ lines }) {
        for (const count of lines) {
          writer.append(count);
          await actions.rotate({ lateLines: 0 });
        }
      },
      async rotate({ lateLines }) {
        if (history.copytruncate) return rotate();
        // What is written to a file that has been packed and deleted is not on disk.
        const isDeleted = history.compress && !history.delaycompress;
        if (isDeleted) writer.append(0);
        await rotate();
        if (!isDeleted) writer.append(lateLines);
        writer.close();
        writer.open();
      },
    };
    writer.open();
    await agent.start();
    const check = async () => findFault(await agent.records(), writer);
    // The names are learnt from a file with a line of its own. Without one there would rightly be a gap.
    if (history.hasWords) {
      writer.append(1);
      await waitFor("the first line", async () => !(await check()));
    }
    for (const step of history.steps) await actions[step.do](step);
    writer.append(1);
    writer.close();
    agent.killAtWrite?.(Infinity);
    await actions.start();
    await waitFor("every line", async () => !(await check()), 20_000).catch(() => {});
    // Repeats would come with a restart at the latest.
    await agent.stop();
    await agent.start();
    await sleep(60);
    const fault = await check();
    if (fault) throw new Error(fault);
    return writer.lines.length;
  });
}
