import { Option, type Command } from "commander";
import { verifyStore, type Verdict } from "../../journal/verify.js";
import { systemWorld } from "../../platform/world.js";
import { tellAgentOfDamage } from "../damage.js";
import { diagnose, print, table } from "../output.js";
import { configOption, findLocalPlace } from "../where.js";

function isSound({ damage, holes, clashes }: Verdict): boolean {
  return damage.length + holes.length + clashes.length === 0;
}

function verdictToText(verdict: Verdict): string {
  const lost = verdict.holes.reduce((sum, hole) => sum + hole.lost, 0);
  const summary = isSound(verdict)
    ? "All is intact."
    : verdict.clashes.length > 0
      ? "Two histories are mixed here. If this is a copy, pull into it again; otherwise read such a segment in a store of its own."
      : `${lost} lost. Readers and targets go on past the damage, and nothing needs mending.`;
  return `${table([
    ...verdict.damage.map(({ segment, offset, bytes, problem }) => [
      "damaged",
      `${segment}: ${bytes} bytes at ${offset}: ${problem}`,
    ]),
    ...verdict.holes.map(({ reason, lost, first, last }) => [
      "lost",
      `${lost} records, ${first} to ${last}: ${reason}`,
    ]),
    ...verdict.clashes.map(({ segment, other }) => [
      "clash",
      `${segment}: ${other} has other records under its numbers`,
    ]),
    ...verdict.strays.map((name) => ["stray", `${name}: not a segment, ignored`]),
  ])}${verdict.records} records in ${verdict.segments} segments. ${summary}\n`;
}

async function verify(options: { store?: string; config?: string; format: string }): Promise<void> {
  const { dir, runFolder } = findLocalPlace(options);
  const verdict = await verifyStore(systemWorld(diagnose), dir);
  await tellAgentOfDamage(runFolder, verdict.holes);
  await print(options.format === "json" ? `${JSON.stringify(verdict)}\n` : verdictToText(verdict));
  if (!isSound(verdict)) process.exitCode = 1;
}

export function addCommand(program: Command): void {
  program
    .command("verify")
    .description("list the damage in a store, changing nothing; exits with 1 if there is any")
    .addOption(new Option("--store <dir>", "the store to read").conflicts("config"))
    .addOption(configOption())
    .addOption(new Option("--format <format>", "how to print it").choices(["text", "json"]).default("text"))
    .addHelpText("after", "\nExample:\n  logferry verify --store /media/card/var/lib/logferry")
    .action(verify);
}
