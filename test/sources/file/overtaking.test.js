import { writeFileSync } from "node:fs";
import t from "tap";
import { seededRandom } from "../../support/fake-world.js";
import { followLog } from "../../support/followed-log.js";
import { overtake, rotationSteps } from "../../support/overtaking.js";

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
      await overtake(steps, random, () => agent.skip(200));
      await expect(lines);
    },
  );
}
