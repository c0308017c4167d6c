/** Prints records. Whatever in them would steer a terminal is spelled out, and a slow reader holds up only this target. */
import { write } from "node:fs";
import { promisify } from "node:util";
import * as z from "zod";
import { lazy } from "../../config/lazy.js";
import { choice, flag, optional, orDefault, scalar, section, text, type Values } from "../../config/options.js";
import { batchOptions } from "../../delivery/options.js";
import { defineTarget, type Target, type TargetContext } from "../../delivery/target.js";
import { condition } from "../../layout/config-options.js";
import { escapePattern } from "../../layout/pattern.js";
import { LEVELS, type Level } from "../../record/level.js";
import { printable } from "../../record/printable.js";
import type { LogRecord } from "../../record/record.js";
import { textFormat, textOptions } from "../text-options.js";
import { COLOURS, paintLine, type Colour } from "./painter.js";

const LEVEL_COLOURS: Record<Level, Colour> = {
  trace: "gray",
  debug: "cyan",
  info: "default",
  warn: "yellow",
  error: "red",
  fatal: "bright_red",
};

const colour = (description: string): z.ZodType<Colour> => choice(description, Object.keys(COLOURS) as Colour[]);

function dashedList<T>(description: string, entry: z.ZodType<T>): z.ZodType<T[]> {
  return orDefault(
    z.array(entry, { error: "must be a list. Start each entry with a dash." }).describe(description),
    [],
  );
}

const consoleOptions = lazy(() => {
  const style = {
    color: optional(colour("The text's colour.")),
    background: optional(colour("The colour behind it.")),
  };
  const word = section({
    text: optional(text("The text to colour.")),
    regex: optional(scalar("A regular expression, in place of text.", (source) => new RegExp(source).source)),
    ignore_case: orDefault(flag("Match in any letter case."), false),
    whole_words: orDefault(flag("Match only whole words."), false),
    ...style,
  }).refine(({ text, regex }) => !text !== !regex, "needs either text or regex. Write one of them.");
  const levels = LEVELS.map((level) => [
    level,
    orDefault(colour(`The colour of ${level} lines.`), LEVEL_COLOURS[level]),
  ]);
  return {
    ...textOptions(),
    stream: orDefault(choice("Where to print.", ["stdout", "stderr"]), "stdout"),
    color: orDefault(
      choice("auto colours only a terminal. NO_COLOR turns colours off.", ["auto", "always", "never"]),
      "auto",
    ),
    level_colors: section(Object.fromEntries(levels) as Record<Level, z.ZodType<Colour>>),
    highlight_rows: dashedList("Colours for whole lines.", section({ when: condition("Which records."), ...style })),
    highlight_words: dashedList("Colours for words.", word),
    batch: batchOptions("0"),
  };
});

/** Node's own writes to a terminal block the whole process, for as long as someone has pressed Ctrl-S. */
async function print(stream: NodeJS.WriteStream & { fd: number }, text: string): Promise<void> {
  if (!stream.isTTY)
    return new Promise((resolve, reject) => stream.write(text, (error) => (error ? reject(error) : resolve())));
  const bytes = Buffer.from(text);
  for (let done = 0; done < bytes.length;) done += (await promisify(write)(stream.fd, bytes, done)).bytesWritten;
}

function createConsole(options: Values<ReturnType<typeof consoleOptions>>, context: TargetContext): Target {
  const stream = process[options.stream];
  const format = textFormat(options, context);
  const isColoured =
    !process.env.NO_COLOR &&
    (options.color === "always" || (options.color === "auto" && stream.isTTY && process.env.TERM !== "dumb"));
  const highlight_words = options.highlight_words.map((word) => {
    const source = word.regex ?? escapePattern(word.text!);
    return {
      ...word,
      pattern: new RegExp(word.whole_words ? `\\b(?:${source})\\b` : source, word.ignore_case ? "gi" : "g"),
    };
  });
  const palette = { ...options, highlight_words };
  // On a terminal a record's further lines are indented, so that a device cannot fake a record.
  const lineBreak = stream.isTTY && !options.layout.isStructured ? "\n    " : "\n";
  const show = (record: LogRecord): string => {
    const line = printable(format.render(record).replace(/\r?\n/g, lineBreak));
    return `${isColoured ? paintLine(line, record, palette) : line}\n`;
  };
  const frame = (render?: () => string): string => (render ? `${printable(render())}\n` : "");
  // A closed pipe is reported through the write. Unheard, its event would end the process.
  const ignore = (): void => {};
  stream.on("error", ignore);

  let hasStarted = false;
  let lastPrint: Promise<unknown> = Promise.resolve();
  // What timed out is still in the pipe, and is not printed again, however it is batched then.
  const printedLate = new WeakSet<LogRecord>();
  return {
    async write(records, signal) {
      await lastPrint;
      signal.throwIfAborted();
      const lines = records.filter((record) => !printedLate.has(record)).map(show);
      const printing = print(stream, (hasStarted ? "" : frame(format.header)) + lines.join(""));
      hasStarted = true;
      lastPrint = printing.then(() => {
        if (signal.aborted) for (const record of records) printedLate.add(record);
      }, ignore);
      await printing;
    },
    async close() {
      if (hasStarted && format.footer) await print(stream, frame(format.footer));
      stream.off("error", ignore);
    },
  };
}

export const consoleTarget = defineTarget({
  type: "console",
  get options() {
    return consoleOptions();
  },
  describe: ({ stream }) => `print to ${stream}`,
  usesStdout: ({ stream }) => stream === "stdout",
  create: createConsole,
});
