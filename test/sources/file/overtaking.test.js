import { renameSync, writeFileSync } from "node:fs";
import t from "tap";
import { seededRandom } from "../../support/fake-world.js";
import { followLog } from "../../support/followed-log.js";
import { beforeListing, overtake, rotationSteps } from "../../support/overtaking.js";

const FIRST_SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 12);
const PACKINGS = [{}, { compress: true }, { compress: true, delaycompress: true }];

for (let seed = FIRST_SEED; seed < FIRST_SEED + RUNS; seed++) {
  const mode = { copytruncate: seed % 4 > 0, ...PACKINGS[seed % 3] };
  const pattern = seed % 5 < 3 ? "app.log" : "app*";
  t.test(
    `rotation may overtake the source at any call (seed ${seed}, ${pattern}, ${JSON.stringify(mode)})`,
    async (t) => {
      const { path, agent, write, expect } = followLog(t, { path: pattern });
      const random = seededRandom(seed);
      writeFileSync(path, "");
      await agent.start();
      const lines = [];
      const steps = rotationSteps(path, mode, 16, () => lines.push(...write(Math.ceil(random() * 30))));
      await overtake(steps, random, agent);
      await agent.settle(60_000);
      await expect(lines);
    },
  );
}

t.test("word of a write that comes after its file was seen renamed is no gap", async (t) => {
  const { path, agent, write, expect } = followLog(t);
  const lines = write(3);
  await agent.start();
  await expect(lines);
  const renamed = beforeListing(() => (lines.push(...write(3)), renameSync(path, `${path}.1`)));
  agent.skip(60_000);
  await renamed;
  await expect(lines);
  await agent.settle(60_000);
  await expect(lines);
});
