/** Made from the commands' own definitions, so it cannot fall behind them. */
import type { Command } from "commander";

function wordsOf(command: Command): string {
  const flags = command.options.flatMap((option) => option.long ?? option.short ?? []);
  return [...command.commands.map((child) => child.name()), ...flags, "--help"].join(" ");
}

export function bashCompletion(program: Command): string {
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
