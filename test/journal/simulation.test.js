import t from "tap";
import { simulateEveryHalt } from "../support/simulation.js";
import { sampling } from "../support/sampling.js";

const seed = Number(process.env.SEED ?? 1);

t.test("every line is accounted for, wherever the power is cut", async (t) => {
  const { faults, writes, reasons } = await simulateEveryHalt({ seed, fault: "power", stride: sampling });
  t.ok(writes > 200 && reasons.has("overflow"), `a life of ${writes} writes and syncs, with overflow`);
  t.strictSame(faults, []);
});

t.test("with sync_delivered_every, a power cut takes no older line that the upstream lacks", async (t) => {
  const options = { seed, fault: "power", syncDeliveredEveryMs: 600_000, stride: 2 * sampling };
  t.strictSame((await simulateEveryHalt(options)).faults, []);
});

t.test("no line that was counted is lost, wherever the agent is killed", async (t) => {
  t.strictSame((await simulateEveryHalt({ seed, fault: "kill", stride: 3 * sampling })).faults, []);
});

t.test("without the fdatasync, the simulation turns red", async (t) => {
  const { faults } = await simulateEveryHalt({ seed, fault: "power", stride: 10, skipFileSync: true });
  t.match(faults.join("\n"), /was lost, though|were damaged/);
});
