/** Data that belongs to others. It is read where it lies, beside the checkout, and tests skip without it. */
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { root } from "../../packaging/paths.js";

export const sharedPath = (...parts) => join(root, "..", "shared", ...parts);

/** Options for `t.test`. */
export function needsShared(name) {
  return { skip: !existsSync(sharedPath(name)) && `${name} is absent from the shared folder` };
}

export function readCaptures() {
  const names = readdirSync(sharedPath("captures")).filter((name) => name.endsWith(".log"));
  return names.map((name) => ({ name, bytes: readFileSync(sharedPath("captures", name)) }));
}
