/** Tells which parts of the agent a new config changes. */
import type { Problem } from "../config/document.js";
import { fingerprint, writtenText } from "../config/fingerprint.js";
import { lazy } from "../config/lazy.js";
import { memberNamed } from "../config/suggest.js";
import { membersOf } from "../targets/group/membership.js";
import { targetsWithCursors } from "./config-problems.js";
import type { Config } from "./config.js";
import type { SourceConfig, TargetConfig } from "./parts-config.js";
import type { ServiceConfig } from "./service.js";

/** Each is like `source radio`. */
export interface Changes {
  started: string[];
  restarted: string[];
  stopped: string[];
}

/** A fingerprint is worked out at the first reload, since most agents never see one. */
export type Part = { label: string; name: string; fingerprint: () => string } & (
  | { kind: "source"; config: SourceConfig }
  | { kind: "target"; config: TargetConfig }
  | { kind: "service"; config: ServiceConfig }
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
      fingerprint: lazy(() => targetFingerprint(target, config)),
    })),
    ...config.sources.map((source): Part => ({
      kind: "source",
      label: `source ${source.name}`,
      name: source.name,
      config: source,
      fingerprint: lazy(() => sourceFingerprint(source, config)),
    })),
    ...config.services.map((service): Part => ({
      kind: "service",
      label: service.definition.key,
      name: service.definition.key,
      config: service,
      fingerprint: lazy(() => fingerprint(service.options)),
    })),
  ];
}

/** The parts that the others have no equal of. */
export function partsNotIn(parts: readonly Part[], others: readonly Part[]): Part[] {
  return parts.filter((part) => others.find(({ label }) => label === part.label)?.fingerprint() !== part.fingerprint());
}

export function describeChanges(going: readonly Part[], coming: readonly Part[]): Changes {
  const [gone, come] = [going, coming].map((parts) => parts.map(({ label }) => label)) as [string[], string[]];
  return {
    started: come.filter((label) => !gone.includes(label)),
    restarted: come.filter((label) => gone.includes(label)),
    stopped: gone.filter((label) => !come.includes(label)),
  };
}

export function changesToText(changes: Changes): string {
  const news = Object.entries({ ...changes }).flatMap(([verb, labels]) =>
    labels.length > 0 ? `; ${verb} ${labels.join(", ")}` : [],
  );
  return `reloaded the config${news.join("")}`;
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
