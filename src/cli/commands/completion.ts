import { Argument, type Command } from "commander";
import { print } from "../output.js";

function wordsOf(command: Command): string {
  const flags = command.options.flatMap((option) => option.long ?? option.short ?? []);
  return [...command.commands.map((child) => child.name()), ...flags, "--help"].join(" ");
}

function bashScript(program: Command): string {
  const choices = program.commands.flatMap((command) =>
    command.options
      .filter((option) => option.argChoices)
      .map((option) => `    "${command.name()} ${option.long}") words="${option.argChoices!.join(" ")}" ;;`),
  );
  const takingValues = new Set(
    program.commands.flatMap((command) =>
      command.options.filter((option) => option.required).flatMap(({ short, long }) => [short, long]),
    ),
  );
  takingValues.delete(undefined);
  return `_logferry() {
  local words=
  case "\${COMP_WORDS[1]} \${COMP_WORDS[COMP_CWORD-1]}" in
${choices.join("\n")}
    ${[...takingValues].map((flag) => `*" ${flag}"`).join("|")}) ;;
${program.commands.map((command) => `    "${command.name()} "*) words="${wordsOf(command)}" ;;`).join("\n")}
  esac
  [ "$COMP_CWORD" = 1 ] && words="${wordsOf(program)}"
  COMPREPLY=($(compgen -W "$words" -- "\${COMP_WORDS[COMP_CWORD]}"))
}
complete -o default -F _logferry logferry
`;
}

const SCRIPTS: Record<string, (program: Command) => string> = {
  bash: bashScript,
  zsh: (program) => `autoload -U +X compinit bashcompinit && compinit && bashcompinit\n${bashScript(program)}`,
};

export function addCommand(program: Command): void {
  program
    .command("completion")
    .description("print a script that completes commands and options in a shell")
    .addArgument(new Argument("[shell]").choices(Object.keys(SCRIPTS)).default("bash"))
    .addHelpText("after", "\nExample:\n  source <(logferry completion bash)")
    .action(async (shell: string) => void (await print(SCRIPTS[shell]!(program))));
}
