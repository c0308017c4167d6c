import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

export function temporaryFolder(t, parent = tmpdir()) {
  const folder = mkdtempSync(join(parent, "lf-"));
  t.teardown(() => rmSync(folder, { recursive: true, force: true }));
  return folder;
}
