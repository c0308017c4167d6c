import t from "tap";
import { Gathering } from "../../../dist/sources/serial/gathering.js";

const AT_115200 = 11.52;

/** Reads a flow of so many bytes a millisecond, and gives the pauses. */
function pausesOf(gathering, { flow, wire = AT_115200, from = 0, forMs = 3000, isPrompt = false }) {
  const pauses = [];
  for (let now = from, bytes = 12; now < from + forMs;) {
    pauses.push(gathering.pauseMs(now, bytes, wire, isPrompt));
    now += pauses.at(-1) || 1;
    bytes = Math.min(4095, Math.ceil(flow * (pauses.at(-1) || 1)));
  }
  return pauses;
}
const longest = (longestMs, options) => Math.max(...pausesOf(new Gathering(longestMs), options));

t.test(
  "a steady flow is left for as long as the setting, the wire's rate and the rate that is seen allow",
  async (t) => {
    t.equal(longest(90, { flow: AT_115200 }), 90);
    t.equal(longest(7, { flow: AT_115200 }), 7);
    t.equal(longest(200, { flow: 1, wire: 0.96, forMs: 5000 }), 200);
    t.equal(longest(0, { flow: 1 }), 0);
    t.equal(longest(90, { flow: 1, wire: 92.16 }), 15, "a burst at 921600 baud would fit too");
    t.equal(longest(90, { flow: 300, wire: 300 }), 7);
    t.equal(longest(90, { flow: 100 }), 15, "a PTY is faster than its baud rate");
    t.equal(longest(90, { flow: 1, isPrompt: true }), 7);
  },
);

t.test("a quiet spell makes it prompt again, and a nearly full buffer is read on at once", async (t) => {
  const gathering = new Gathering(90);
  pausesOf(gathering, { flow: 1 });
  t.ok(gathering.pauseMs(4000, 12, AT_115200, false) <= 7);
  pausesOf(gathering, { flow: 1, from: 4007 });
  t.equal(gathering.pauseMs(7100, 4095, AT_115200, false), 0);
});
