/** Finds what on this machine would stop a valid config from running, before anything is touched. */
import type { KeyPath, Problem } from "../config/document.js";
import { explainUnwritable } from "../platform/listen.js";
import type { Config } from "./config.js";

function below(at: KeyPath, problems: readonly Problem[] = []): Problem[] {
  return problems.map(({ path, message }) => ({ path: [...at, ...path], message }));
}

/** In a reload, the parts for which `isNew` is false are left out: they may hold their own ports. */
export async function findMachineProblems(
  config: Config,
  isNew: (label: string) => boolean = () => true,
): Promise<Problem[]> {
  const problems: Problem[] = [];
  for (const key of isNew("store") ? (["dir", "run_dir"] as const) : []) {
    const message = explainUnwritable(config.store[key]);
    if (message) problems.push({ path: ["store", key], message });
  }
  for (const { name, definition, options } of config.sources)
    if (isNew(`source ${name}`)) problems.push(...below(["sources", name], await definition.preflight?.(options)));
  for (const { definition, options } of config.services)
    if (isNew(definition.key)) problems.push(...below([definition.key], await definition.preflight?.(options)));
  return problems;
}
