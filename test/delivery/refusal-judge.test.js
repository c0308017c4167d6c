import t from "tap";
import { RefusalJudge } from "../../dist/delivery/refusal-judge.js";
import { TargetError } from "../../dist/delivery/target.js";

const refusal = new TargetError("refused", "400");

function judgeWith(taken) {
  const sent = [];
  const write = async ([record]) => (sent.push(record), taken.includes(record) ? undefined : refusal);
  return { sent, judge: new RefusalJudge(write, () => "probe") };
}

t.test("the upstream is asked with a repeat if there is one, and otherwise with a probe", async (t) => {
  const { judge, sent } = judgeWith(["probe", "good"]);
  await judge.expectOthersTaken(refusal);
  judge.accepted(["earlier", "good"]);
  await judge.expectOthersTaken(refusal);
  t.strictSame(sent, ["probe", "good"]);
});

t.test("an upstream that takes nothing is an outage", async (t) => {
  await t.rejects(judgeWith([]).judge.expectOthersTaken(refusal), {
    failure: "retry",
    message: "400 for every record",
  });
});
