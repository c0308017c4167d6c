/** Finds what on this machine would stop a valid config from running, before anything is touched. */
import type { KeyPath, Problem } from "../config/document.js";
import { explainUnwritable } from "../platform/listen.js";
import type { Config } from "./config.js";
import type { SourceConfig } from "./parts-config.js";
import { SERVICES } from "./services.js";

function below(at: KeyPath, problems: readonly Problem[] = []): Problem[] {
  return problems.map(({ path, message }) => ({ path: [...at, ...path], message }));
}

/** Each of two sources can listen alone, and still not both. */
function findSharedPlaces(sources: readonly SourceConfig[]): Problem[] {
  const owners = new Map<string, string>();
  return sources.flatMap(({ name, definition, options }) => {
    const { listen, path = definition.type === "stdin" ? "-" : undefined } = options as {
      listen?: { port: number };
      path?: string;
    };
    if (listen?.port === 0 || (listen ?? path) === undefined) return [];
    const place = JSON.stringify([definition.type === "udp", listen, path]);
    const owner = owners.get(place);
    owners.set(place, name);
    return owner
      ? {
          path: ["sources", name, listen ? "listen" : "path"],
          message: `is in use by source "${owner}". Give each source its own.`,
        }
      : [];
  });
}

/** In a reload, the parts for which `isNew` is false are left out: they may hold their own ports. */
export async function findMachineProblems(
  config: Config,
  isNew: (label: string) => boolean = () => true,
): Promise<Problem[]> {
  const problems = findSharedPlaces(config.sources);
  for (const key of isNew("store") ? (["dir", "run_dir"] as const) : []) {
    const message = explainUnwritable(config.store[key]);
    if (message) problems.push({ path: ["store", key], message });
  }
  for (const { name, definition, options } of config.sources)
    if (isNew(`source ${name}`)) problems.push(...below(["sources", name], await definition.preflight?.(options)));
  for (const service of SERVICES) {
    const options = config.services[service.key];
    if (options !== undefined && isNew(service.key))
      problems.push(...below([service.key], await service.preflight?.(options)));
  }
  return problems;
}
