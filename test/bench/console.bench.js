/** The main job: a console at 115200 baud, full and at a trickle, kept and forwarded. */
import { report, withTeardown } from "../support/script.js";
import { findAgents, reportAgainst } from "./agents.js";
import { measureConsoles } from "./console.js";
import { FLUENT_BIT } from "./peers.js";

const LOADS = [
  { load: "a full console", linesASecond: Infinity, shares: { released: 0.18, "Fluent Bit": 0.5 } },
  { load: "20 lines a second", linesASecond: 20, shares: { released: 0.26, "Fluent Bit": 3 } },
];
const MAX_ANONYMOUS_MIB = 25;

const agents = await findAgents([FLUENT_BIT]);
for (const { load, linesASecond, shares } of LOADS) {
  const rows = await withTeardown((t) => measureConsoles(t, agents, linesASecond));
  const byName = (read) => Object.fromEntries(rows.map((row) => [row.name, read(row)]));
  console.log(load);
  console.table(
    byName(({ percent, anonymous, resident }) => ({
      "% of a core": +percent.toFixed(2),
      "anonymous MiB": +anonymous.toFixed(1),
      "resident MiB": +resident.toFixed(1),
    })),
  );
  reportAgainst(
    "CPU",
    byName(({ percent }) => percent),
    shares,
  );
  const { anonymous } = rows[0];
  report("anonymous MiB", anonymous.toFixed(1), `${MAX_ANONYMOUS_MIB} or less`, anonymous <= MAX_ANONYMOUS_MIB);
}
