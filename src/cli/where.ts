/** Which journal a command reads: the WHERE of `logs` and `status`. */
import { existsSync, lstatSync, mkdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { join } from "node:path";
import { Option, type Command } from "commander";
import { DEFAULT_CONFIG_FILE, loadStorePlace } from "../agent/store-place.js";
import { findAgentsOf, isOtherInstance, type StorePlace } from "../agent/whereabouts.js";
import { runFolder, storeFolders } from "../journal/folders.js";
import { attempt } from "../platform/attempt.js";
import { LogferryError, UsageError } from "../platform/errors.js";
import type { RemoteOptions } from "../remote/open.js";
import { warn } from "./output.js";

export interface WhereOptions extends RemoteOptions {
  config?: string;
  store?: string;
}

interface LocalPlace {
  dir: string;
  /** Absent for a journal alone. */
  runFolder?: string;
}

export function configOption(): Option {
  return new Option("-c, --config <file>", `the config (default: ${DEFAULT_CONFIG_FILE})`);
}

export function remoteOptions(): Option[] {
  const collect = (url: string, earlier: string[] = []): string[] => [...earlier, url];
  return [
    new Option("--url <url>", "a gateway, like https://gw-17:7320 or mqtts://USER@broker/gw-17").argParser(collect),
    new Option("--token <token>", "its token, or the broker's password (default: $LOGFERRY_TOKEN)"),
    new Option("--ca <file>", "the authority to trust, in place of the usual ones"),
    new Option("--cert <file>", "a client certificate"),
    new Option("--key <file>", "that certificate's key"),
  ];
}

export function withLocalWhere(command: Command): Command {
  return command
    .addOption(configOption())
    .addOption(new Option("--store <dir>", "a store alone, such as a card from a dead gateway").conflicts("config"));
}

export function withWhere(command: Command): Command {
  withLocalWhere(command);
  for (const option of remoteOptions()) command.addOption(option.conflicts(["config", "store"]));
  return command;
}

/** The store of `run PORT`, which has no config. */
export function personalStore(): { dir: string; run_dir: string } {
  const { XDG_STATE_HOME, XDG_RUNTIME_DIR } = process.env;
  const shared = existsSync("/dev/shm") ? "/dev/shm" : tmpdir();
  return {
    dir: join(XDG_STATE_HOME || join(homedir(), ".local", "state"), "logferry"),
    run_dir: XDG_RUNTIME_DIR ? join(XDG_RUNTIME_DIR, "logferry") : join(shared, `logferry-${process.getuid!()}`),
  };
}

/** In a folder that all users share, another user could have made ours first. */
export function createPrivateFolder(path: string): void {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  const stats = lstatSync(path);
  if (!stats.isDirectory() || stats.uid !== process.getuid!()) {
    throw new UsageError(
      "RUN_DIR_FOREIGN",
      `${path} belongs to another user. Remove it, or set XDG_RUNTIME_DIR to a folder of your own.`,
    );
  }
}

/** The file can have changed since its agent started, so an agent that is running has the last word. */
function findPlaceOf(file: string): StorePlace {
  const agents = findAgentsOf(file);
  const written = attempt(() => loadStorePlace(file));
  const isAsWritten = agents.some(
    (agent) => written && (runFolder(agent) === runFolder(written) || isOtherInstance(agent, file)),
  );
  const [agent, ...others] = agents;
  if (!agent || others.length > 0 || isAsWritten) return written ?? loadStorePlace(file);
  const cause = written ? "names another store" : "has a mistake, which `logferry check` shows";
  warn(`${file} ${cause}. Using the store of the agent that is running, ${agent.dir}.`);
  return agent;
}

export function findLocalPlace({ config, store }: WhereOptions): LocalPlace {
  if (store !== undefined) {
    if (existsSync(storeFolders(store).segments)) return { dir: store };
    throw new LogferryError(
      "STORE_ABSENT",
      `${store} holds no journal. Name the folder that has journal/ in it, as store.dir does.`,
    );
  }
  const isPersonal = config === undefined && !existsSync(DEFAULT_CONFIG_FILE) && existsSync(personalStore().dir);
  const place = isPersonal ? personalStore() : findPlaceOf(config ?? DEFAULT_CONFIG_FILE);
  return { dir: place.dir, runFolder: runFolder(place) };
}
