import { closeSync, copyFileSync, openSync, renameSync, truncateSync, writeFileSync, writeSync } from "node:fs";
import t from "tap";
import { seededRandom } from "../../support/fake-world.js";
import { followLog } from "../../support/followed-log.js";
import { beforeCall, beforeListing, overtake, rotationSteps } from "../../support/overtaking.js";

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

t.test("a writer without O_APPEND may make its hole again at any moment after a truncation", async (t) => {
  for (let count = 0, isTaken = true; isTaken; count++) {
    const { path, agent, expect } = followLog(t);
    const fd = openSync(path, "w");
    t.teardown(() => closeSync(fd));
    writeSync(fd, "cut in", 100);
    await agent.start();
    await agent.settle();
    copyFileSync(path, `${path}.1`);
    truncateSync(path);
    const goOn = () => writeSync(fd, " two\n", 106);
    isTaken = false;
    const callOff = beforeCall("fstatSync", count, () => ((isTaken = true), goOn()));
    await agent.settle();
    callOff();
    if (!isTaken) goOn();
    await expect(["cut in two"]);
    await agent.stop();
  }
});
