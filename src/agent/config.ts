/** The whole config: puts the sections together, and reports every problem in it at once. It changes nothing. */
import { hostname } from "node:os";
import * as z from "zod";
import { readComponents } from "../config/components.js";
import { ConfigDocument, type Problem } from "../config/document.js";
import { fingerprint } from "../config/fingerprint.js";
import { section, withReadContext } from "../config/options.js";
import type { StoreOptions } from "../config/store-options.js";
import { findWord, memberNamed, suggest } from "../config/suggest.js";
import { compileRules, type Rule } from "../delivery/rules.js";
import { resolveDevices } from "../intake/decoding.js";
import type { CompileOptions } from "../layout/index.js";
import { compileSchedule, explainScheduleError, type Schedule } from "../platform/cron.js";
import { type Diagnostics } from "../platform/errors.js";
import { noExtensions, type Extensions } from "../plugins/extensions.js";
import { isObject } from "../record/from-json.js";
import { LOCAL, UTC, type Zone } from "../record/zone.js";
import { captureOptions } from "../sources/common-options.js";
import { SOURCE_TYPES } from "../sources/index.js";
import { TARGET_TYPES } from "../targets/index.js";
import { findRoutingProblems, findSourceProblems } from "./config-problems.js";
import { targetOptions, type SourceConfig, type TargetConfig } from "./parts-config.js";
import { SectionReader } from "./section-reader.js";
import type { ServiceConfig, ServiceDefinition } from "./service.js";
import { readSomeStoreOptions } from "./store-place.js";
import { findTargetProblems } from "./target-problems.js";
import { findApiTlsProblems } from "./tls-problems.js";
import { languageSections, rulesOption, serviceSections, timeOptions, topOptions } from "./top-options.js";

export interface Config {
  document: ConfigDocument;
  /** Mistakes that it runs with all the same. */
  warnings: string[];
  host: string;
  autoReload: boolean;
  store: StoreOptions;
  roll: Schedule | undefined;
  /** `now` is set for a plugin's time source. */
  time: { zone: Zone; source: string; now?: () => number };
  sources: SourceConfig[];
  targets: TargetConfig[];
  /** Undefined when every target gets every record. */
  rules: Rule[] | undefined;
  services: ServiceConfig[];
  /** All that the entry point handed in, configured or not. */
  serviceTypes: readonly ServiceDefinition[];
  extensions: Extensions;
  /** Changes when anything does that a layout can depend on. */
  languageFingerprint: string;
}

/** Node's clock has one reading for each millisecond, which is all that either of NLog's gives. */
const BUILT_IN_TIME_SOURCES = ["fast", "accurate"];
const READ_APART = [...Object.keys(languageSections), "time", "sources", "targets", "rules"];

async function readPlugins(reader: SectionReader, diagnose: Diagnostics): Promise<Extensions> {
  const plugins = reader.read("plugins", languageSections.plugins);
  if (!plugins?.length) return noExtensions();
  const { loadPlugins } = await import("../plugins/load.js");
  const extensions = await loadPlugins(plugins, diagnose, reader.problems);
  // Everything that uses a missing plugin would be a problem too, and would bury the cause.
  reader.document.report(reader.problems);
  return extensions;
}

function readTime(reader: SectionReader, { timeSources }: Extensions): Config["time"] {
  const name = String(memberNamed(reader.written("time"), "source"));
  const custom = timeSources.find(({ type }) => findWord(name, [type]));
  const time = reader.read("time", section({ ...custom?.options, ...timeOptions }));
  if (time && !custom && !findWord(time.source, BUILT_IN_TIME_SOURCES)) {
    const mend = suggest(time.source, [...BUILT_IN_TIME_SOURCES, ...timeSources.map(({ type }) => type)]);
    reader.problems.push({ path: ["time", "source"], message: `"${time.source}" is not known. ${mend}` });
  }
  const source = custom ? fingerprint({ ...time, zone: undefined }) : "system";
  return { zone: time?.zone ?? UTC, source, now: time && custom?.create(time) };
}

async function checkStore(
  store: StoreOptions,
  timezone: string | undefined,
  problems: Problem[],
): Promise<Schedule | undefined> {
  if ((store.segment_size ?? 0) > store.max_size / 2) {
    const message =
      "is more than half of max_size, so making room would discard most of the journal. Lower it, or leave it out.";
    problems.push({ path: ["store", "segment_size"], message });
  }
  try {
    return store.roll ? await compileSchedule(store.roll, timezone) : undefined;
  } catch (error) {
    const message = explainScheduleError(error, "0 0 * * *");
    problems.push({ path: ["store", "roll"], message });
    return undefined;
  }
}

/** `diagnose` hears of plugins that fail later, while they run. */
export async function readConfig(
  document: ConfigDocument,
  diagnose: Diagnostics = console.error,
  serviceTypes: readonly ServiceDefinition[] = [],
): Promise<Config> {
  const reader = new SectionReader(document);
  const { problems, context } = reader;
  const extensions = await readPlugins(reader, diagnose);
  const time = readTime(reader, extensions);
  const timezone = time.zone === LOCAL ? undefined : time.zone === UTC ? "UTC" : time.zone.name;
  const gdc = Object.freeze(reader.read("gdc", languageSections.gdc) ?? {});
  const { renderers, functions } = extensions;
  const language: CompileOptions = { ...context.language, gdc, zone: time.zone, renderers, functions };
  context.language = language;
  context.pluginLayouts = extensions.layouts;

  const apart = Object.fromEntries(READ_APART.map((key) => [key, z.unknown().optional()]));
  const top = reader.read(undefined, section({ ...apart, ...topOptions, ...serviceSections(serviceTypes) }));
  const { sources, targets } = withReadContext(context, () => ({
    sources: readComponents(
      "sources",
      reader.written("sources"),
      [...SOURCE_TYPES, ...extensions.sources],
      captureOptions,
      problems,
    ),
    targets: readComponents(
      "targets",
      reader.written("targets"),
      [...TARGET_TYPES, ...extensions.targets],
      targetOptions,
      problems,
    ),
  }));
  const writtenRules = reader.read("rules", rulesOption);
  const targetNames = Object.keys(isObject(reader.written("targets")) ? reader.written("targets")! : {});
  const rules = writtenRules?.length ? compileRules(writtenRules, targetNames, problems) : undefined;

  problems.push(...findSourceProblems(sources, problems.length === 0));
  problems.push(...findApiTlsProblems(top, reader.written("api")));
  problems.push(...(await resolveDevices(top?.profiles, sources)));
  if (targets.length === targetNames.length) problems.push(...findRoutingProblems(targets, rules));
  for (const target of targets) {
    Object.assign(target.options, { timezone });
    problems.push(...(await findTargetProblems(target)));
  }
  const store = top?.store ?? readSomeStoreOptions(new SectionReader(document), ["roll"]);
  const roll = store && (await checkStore(store, timezone, problems));
  problems.push(...document.slips());
  if (!problems.every(({ isTolerated }) => isTolerated)) document.report(problems);
  return {
    document,
    warnings: document.describe(problems),
    host: top!.host ?? hostname(),
    autoReload: top!.auto_reload,
    store: top!.store,
    roll,
    time,
    sources,
    targets,
    rules,
    services: serviceTypes
      .map((definition) => ({ definition, options: (top as Record<string, unknown>)[definition.key] }))
      .filter(({ options }) => options !== undefined),
    serviceTypes,
    extensions,
    languageFingerprint: fingerprint([language.variables, gdc, time.zone.name, extensions.files]),
  };
}

export async function loadConfig(
  file: string,
  diagnose?: Diagnostics,
  serviceTypes?: readonly ServiceDefinition[],
): Promise<Config> {
  return readConfig(ConfigDocument.read(file), diagnose, serviceTypes);
}
