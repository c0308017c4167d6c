#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { COMMANDS } from "../generated/commands.js";
import { VERSION } from "../generated/embedded.js";
import { errorCode, errorMessage, UsageError } from "../platform/errors.js";
import { fitHeapToMemory } from "../platform/memory-limit.js";
import { diagnose } from "./output.js";

const EXIT = { success: 0, failure: 1, usage: 2 };
/** These write out the options of all the others. */
const NEEDS_ALL_COMMANDS = ["completion", "install"];

/** Only the one that is named is loaded, so that `status` takes little memory beside the agent. */
function commandsFor(name = ""): (typeof COMMANDS)[keyof typeof COMMANDS][] {
  const isAlone = Object.hasOwn(COMMANDS, name) && !NEEDS_ALL_COMMANDS.includes(name);
  return isAlone ? [COMMANDS[name as keyof typeof COMMANDS]] : Object.values(COMMANDS);
}

async function main(): Promise<number> {
  fitHeapToMemory();
  const program = new Command("logferry")
    .description("Captures serial consoles and sockets, keeps them on flash, and forwards them upstream.")
    .version(VERSION)
    .showHelpAfterError("Add --help to see how it is used.")
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText("after", "\nExample:\n  logferry run /dev/ttyUSB0 --baud 115200");
  for (const load of commandsFor(process.argv[2])) (await load()).addCommand(program);
  try {
    await program.parseAsync();
    return Number(process.exitCode ?? EXIT.success);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.usage;
    const { ConfigError } = await import("../config/document.js");
    // A config's problems start with file and line, as editors expect.
    if (error instanceof ConfigError) process.stderr.write(`${error.message}\n`);
    else
      diagnose(
        errorCode(error) === "EACCES"
          ? `${errorMessage(error)}. Run this as root, or as a user in the agent's group.`
          : errorMessage(error),
      );
    return error instanceof UsageError ? EXIT.usage : EXIT.failure;
  }
}

// A reader that has gone, as in `logs | head`, is no error, and must never stop the agent.
for (const stream of [process.stdout, process.stderr]) stream.on("error", () => {});
void main().then((code) => process.stdout.write("", () => process.exit(code)));
