/** The whole config: puts the sections together, and reports every problem in it at once. It changes nothing. */
import { hostname } from "node:os";
import { dirname, resolve } from "node:path";
import * as z from "zod";
import { readComponents, type Component } from "../config/components.js";
import { ConfigDocument, problemsOf, type Problem } from "../config/document.js";
import { optional, section, text, withReadContext } from "../config/options.js";
import { storeOptions, type StoreOptions } from "../config/store-options.js";
import { canonical } from "../config/suggest.js";
import { deliveryOptions } from "../delivery/options.js";
import { compileSchedule, type Schedule } from "../platform/cron.js";
import { errorMessage } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { AGENT_SOURCE } from "../record/record.js";
import { captureOptions } from "../sources/common-options.js";
import { SOURCE_TYPES } from "../sources/index.js";
import type { SourceDefinition } from "../sources/source.js";
import { TARGET_TYPES } from "../targets/index.js";
import type { TargetDefinition } from "../targets/target.js";
import { SERVICES } from "./services.js";

export const DEFAULT_CONFIG_FILE = "/etc/logferry/logferry.yaml";

export type SourceConfig = Component<SourceDefinition, typeof captureOptions>;
export type TargetConfig = Component<TargetDefinition, typeof deliveryOptions>;

export interface Config {
  document: ConfigDocument;
  host: string;
  store: StoreOptions;
  roll: Schedule | undefined;
  sources: SourceConfig[];
  targets: TargetConfig[];
  /** The sections that belong to services, by key. */
  services: Record<string, unknown>;
}

const topLevel = section({
  host: optional(text("This gateway's name in every record. By default the machine's name.")),
  store: section(storeOptions),
  sources: z.unknown().optional(),
  targets: z.unknown().optional(),
  ...Object.fromEntries(SERVICES.map(({ key, options }) => [key, optional(options)])),
});

function writtenSection(document: ConfigDocument, key: string): unknown {
  return isObject(document.value)
    ? Object.entries(document.value).find(([written]) => canonical(written) === key)?.[1]
    : undefined;
}

function inContextOf<T>(document: ConfigDocument, parse: () => T): T {
  return withReadContext({ baseDir: dirname(resolve(document.file)), environment: process.env }, parse);
}

export async function readConfig(document: ConfigDocument): Promise<Config> {
  const problems: Problem[] = [];
  const { top, sources, targets } = inContextOf(document, () => ({
    top: topLevel.safeParse(document.value),
    sources: readComponents("sources", writtenSection(document, "sources"), SOURCE_TYPES, captureOptions, problems),
    targets: readComponents("targets", writtenSection(document, "targets"), TARGET_TYPES, deliveryOptions, problems),
  }));
  if (top.error) problems.push(...problemsOf(top.error));
  if (sources.some(({ name }) => name === AGENT_SOURCE)) {
    problems.push({
      path: ["sources", AGENT_SOURCE],
      message: "is the name of the agent's own records. Choose another.",
    });
  }
  if (sources.length === 0 && problems.length === 0) {
    problems.push({
      path: ["sources"],
      message:
        "there is nothing to capture. Add a source, like `sources: { radio: { type: serial, path: /dev/ttyUSB0 } }`.",
    });
  }
  const store = top.data?.store ?? readSomeStoreOptions(document, ["roll"]).data;
  if (top.data && (top.data.store.segment_size ?? 0) > top.data.store.max_size / 2) {
    problems.push({
      path: ["store", "segment_size"],
      message:
        "is more than half of max_size, so making room would discard most of the journal. Lower it, or leave it out.",
    });
  }
  const roll = store?.roll
    ? await compileSchedule(store.roll).catch((error) => {
        problems.push({
          path: ["store", "roll"],
          message: `is not a cron schedule: ${errorMessage(error)}. Write it like "0 0 * * *".`,
        });
        return undefined;
      })
    : undefined;
  document.report(problems);
  return {
    document,
    host: top.data!.host ?? hostname(),
    store: top.data!.store,
    roll,
    sources,
    targets,
    services: top.data!,
  };
}

export function loadConfig(file: string): Promise<Config> {
  return readConfig(ConfigDocument.read(file));
}

function readSomeStoreOptions(
  document: ConfigDocument,
  keys: readonly (keyof StoreOptions)[],
): z.ZodSafeParseResult<StoreOptions> {
  const store = writtenSection(document, "store");
  const wanted = isObject(store)
    ? Object.entries(store).filter(([written]) => keys.some((key) => canonical(key) === canonical(written)))
    : [];
  return inContextOf(document, () => section(storeOptions).safeParse(Object.fromEntries(wanted)));
}

/** Only where the store is. Reading logs must work without the secrets that the rest of the config needs. */
export function loadStorePlace(file: string): Pick<StoreOptions, "dir" | "run_dir"> {
  const document = ConfigDocument.read(file);
  const store = readSomeStoreOptions(document, ["dir", "run_dir"]);
  document.report(store.error ? problemsOf(store.error, ["store"]) : []);
  return store.data!;
}
