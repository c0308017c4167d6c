import { Argument, type Command } from "commander";
import { bashCompletion } from "../completion.js";
import { print } from "../output.js";

const SCRIPTS: Record<string, (program: Command) => string> = {
  bash: bashCompletion,
  zsh: (program) => `autoload -U +X compinit bashcompinit && compinit && bashcompinit\n${bashCompletion(program)}`,
};

export function addCommand(program: Command): void {
  program
    .command("completion")
    .description("print a script that completes commands and options in a shell")
    .addArgument(new Argument("[shell]").choices(Object.keys(SCRIPTS)).default("bash"))
    .addHelpText("after", "\nExample:\n  source <(logferry completion bash)")
    .action(async (shell: string) => void (await print(SCRIPTS[shell]!(program))));
}
