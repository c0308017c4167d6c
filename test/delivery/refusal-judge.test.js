import t from "tap";
import { RefusalJudge } from "../../dist/delivery/refusal-judge.js";
import { TargetError } from "../../dist/delivery/target.js";

const refusal = new TargetError("refused", "400");

function judgeWith(taken) {
  const sent = [];
  const write = async ([record]) => (sent.push(record), taken.includes(record) ? undefined : refusal);
  return { sent, judge: new RefusalJudge(write, () => "probe") };
}

t.test("a record is tried again only once the upstream has taken a repeat or a probe", async (t) => {
  const { judge, sent } = judgeWith(["probe", "good"]);
  t.equal(await judge.tryAgain("bad", refusal), refusal);
  judge.accepted(["earlier", "good"]);
  t.equal(await judge.tryAgain("bad", refusal), refusal);
  t.strictSame(sent, ["probe", "bad", "good", "bad"]);
});

t.test("an upstream that takes nothing is an outage", async (t) => {
  await t.rejects(judgeWith([]).judge.tryAgain("bad", refusal), { failure: "retry", message: "400 for every record" });
});
