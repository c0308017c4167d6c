/** Tells which parts of the agent a new config changes. */
import { fingerprint, writtenText } from "../config/fingerprint.js";
import type { Problem } from "../config/document.js";
import { memberNamed } from "../config/suggest.js";
import { membersOf } from "../targets/membership.js";
import { targetsWithCursors } from "./config-problems.js";
import type { Config } from "./config.js";
import type { SourceConfig, TargetConfig } from "./parts-config.js";
import { SERVICES } from "./services.js";

/** Each is like `source radio`. */
export interface Changes {
  started: string[];
  restarted: string[];
  stopped: string[];
}

export type Part = { label: string; name: string; fingerprint: string } & (
  | { kind: "source"; config: SourceConfig }
  | { kind: "target"; config: TargetConfig }
  | { kind: "service"; config: unknown }
);

function sourceFingerprint({ definition, options }: SourceConfig, config: Config): string {
  const conditions = Object.values(options).flatMap((value) => (typeof value === "function" ? { ...value } : []));
  // A port is not closed for a change of variables that it does not use.
  const usesLanguage = config.extensions.sources.includes(definition) || JSON.stringify(conditions).includes("${");
  return fingerprint([options, conditions, usesLanguage && config.languageFingerprint]);
}

function targetFingerprint(target: TargetConfig, config: Config): string {
  const all = [target, ...membersOf([target], config.targets)];
  const written = writtenText(all.map((one) => one.written));
  const usesLanguage = /\$\{|gdc|\(/i.test(written) || config.extensions.targets.includes(target.definition);
  return fingerprint([
    written,
    all.map(({ options }) => options),
    usesLanguage && config.languageFingerprint,
    // It has already counted what the old rules owe it.
    target.options.queue.limit && writtenText(memberNamed(config.document.value, "rules")),
  ]);
}

/** In the order of starting: targets come first, so that every cursor is known before a record arrives. */
export function partsOf(config: Config): Part[] {
  return [
    ...targetsWithCursors(config.targets, config.rules).map((target): Part => ({
      kind: "target",
      label: `target ${target.name}`,
      name: target.name,
      config: target,
      get fingerprint() {
        return targetFingerprint(target, config);
      },
    })),
    ...config.sources.map((source): Part => ({
      kind: "source",
      label: `source ${source.name}`,
      name: source.name,
      config: source,
      get fingerprint() {
        return sourceFingerprint(source, config);
      },
    })),
    ...SERVICES.filter(({ key }) => config.services[key] !== undefined).map(({ key }): Part => ({
      kind: "service",
      label: key,
      name: key,
      config: config.services[key],
      get fingerprint() {
        return fingerprint(config.services[key]);
      },
    })),
  ];
}

/** The parts that the others have no equal of. */
export function partsNotIn(parts: readonly Part[], others: readonly Part[]): Part[] {
  return parts.filter((part) => others.find(({ label }) => label === part.label)?.fingerprint !== part.fingerprint);
}

export function describeChanges(going: readonly Part[], coming: readonly Part[]): Changes {
  const [gone, come] = [going, coming].map((parts) => parts.map(({ label }) => label)) as [string[], string[]];
  return {
    started: come.filter((label) => !gone.includes(label)),
    restarted: come.filter((label) => gone.includes(label)),
    stopped: gone.filter((label) => !come.includes(label)),
  };
}

/** The journal is opened once, with these. */
export function findFixedSettings(running: Config, next: Config): Problem[] {
  const changed = Object.entries(next.store)
    .concat(Object.keys(running.store).flatMap((key) => (key in next.store ? [] : [[key, null]])))
    .filter(
      ([key, value]) => key !== "roll" && (value ?? null) !== (running.store[key as keyof Config["store"]] ?? null),
    )
    .map(([key]) => ["store", key]);
  if (next.host !== running.host) changed.push(["host"]);
  if (next.time.source !== running.time.source) changed.push(["time", "source"]);
  return changed.map((path) => ({ path, message: "cannot change in a reload. Restart the agent, or change it back." }));
}
