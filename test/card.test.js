import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { createCard, needsLoopDevice } from "./support/card.js";

t.test("a power cut to an unmounted card spares the file system around it", needsLoopDevice(), async (t) => {
  // One card holds the other, so that a failure here costs a card and not the machine.
  const outer = createCard(t, 64);
  await t.test("inside a card", async (t) => {
    const inner = createCard(t, 16, outer.path);
    execFileSync("umount", [inner.path]);
    await t.rejects(inner.fail(), /not mounted/);
    t.doesNotThrow(() => writeFileSync(join(outer.path, "alive"), "yes"));
  });
});
