import { Option, type Command } from "commander";
import type { ParseOptions } from "../parse-capture.js";

export function addCommand(program: Command): void {
  program
    .command("parse")
    .description("decode a saved capture as the agent would")
    .argument("[file]", "the capture (default: standard input)")
    .option("--device <name>", "its profile or binary format (default: auto)")
    .option("--encoding <name>", "utf-8, latin1, utf-16le or utf-16be (default: UTF-8 or UTF-16, as the file shows)")
    .option(
      "--elf <file>",
      "the firmware or its table, to read a binary log and name a crash's functions; can be repeated",
      (file: string, earlier: string[] = []) => [...earlier, file],
    )
    .option("--profiles <dir>", "a folder of your own profiles")
    .option("-c, --config <file>", "decode and filter as a source of this config does")
    .option("--source <name>", "that source, if the config has several")
    .addOption(new Option("--format <format>", "json is one record a line").choices(["text", "json"]).default("text"))
    .addHelpText(
      "after",
      "\nExamples:\n  logferry parse putty.log\n  logferry parse --device esp-idf --elf build/app.elf --format json crash.log",
    )
    .action(async (file: string | undefined, options: ParseOptions) =>
      (await import("../parse-capture.js")).parseCapture(file, options),
    );
}
