#!/usr/bin/env node
import { Command, CommanderError } from "commander";
import { ConfigError } from "../config/document.js";
import { COMMANDS } from "../generated/commands.js";
import { VERSION } from "../generated/embedded.js";
import { errorCode, errorMessage, UsageError } from "../platform/errors.js";
import { diagnose } from "./output.js";

const EXIT = { success: 0, failure: 1, usage: 2 };

async function main(): Promise<number> {
  const program = new Command("logferry")
    .description("Captures serial consoles and sockets, keeps them on flash, and forwards them upstream.")
    .version(VERSION)
    .showHelpAfterError("Add --help to see how it is used.")
    .enablePositionalOptions()
    .exitOverride()
    .addHelpText("after", "\nExample:\n  logferry run /dev/ttyUSB0 --baud 115200");
  for (const addCommand of COMMANDS) addCommand(program);
  try {
    await program.parseAsync();
    return Number(process.exitCode ?? EXIT.success);
  } catch (error) {
    if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT.success : EXIT.usage;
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
