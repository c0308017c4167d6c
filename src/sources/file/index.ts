/** Follows text files through rotation, truncation and restarts of the agent. One that is absent is waited for. */
import { resolve } from "node:path";
import { choice, duration, listOf, optional, orDefault, path, readContext, text } from "../../config/options.js";
import { isGlob } from "../../platform/glob.js";
import type { CaptureOptions } from "../common-options.js";
import { defineSource } from "../source.js";

const exclusion = text("A glob for a name, or with a slash for a path.").transform((glob) =>
  glob.includes("/") && !glob.startsWith("**/") ? resolve(readContext().baseDir, glob) : glob,
);

export const fileSource = defineSource({
  type: "file",
  options: {
    path: path("The file, or a glob for one source a match. ** stands for any depth of folders."),
    from: orDefault(
      choice("Where to begin in a file that is there at the very first start.", ["start", "end"]),
      "start",
    ),
    exclude: optional(listOf("Globs for the names or paths of matches that are not to be read.", exclusion)),
    ignore_older: optional(duration("Skip what a newly found file holds if it was last written this long ago.", "1s")),
    unended_after: orDefault(duration("Take a line that has no end once its file has been still this long."), "1m"),
    olddir: optional(text("The folder of the rotated files, if it is not the file's own or one inside that.")),
  },
  describe: (options) => `follow ${isGlob(options.path) ? "each file that matches" : "the file"} ${options.path}`,
  validate: ({ path, from, exclude }) => {
    if (from === "end" && isGlob(path))
      return [
        { path: ["from"], message: "would skip the first lines of each new match. Remove it, or name one file." },
      ];
    return exclude && !isGlob(path)
      ? [{ path: ["exclude"], message: "picks among the matches of a glob. Remove it, or put a wildcard in the path." }]
      : [];
  },
  async start(options, context) {
    const { path, from, exclude = [] } = options;
    const scope = isGlob(path)
      ? await (await import("./glob-scope.js")).everyMatch(path, exclude, context)
      : (await import("./scope.js")).onePath(path, context);
    const { followFiles } = await import("./follower.js");
    return followFiles(
      scope,
      {
        from,
        ignoreOlderMs: options.ignore_older,
        unendedAfterMs: options.unended_after,
        oldFolder: options.olddir,
        isWide: (options as Partial<CaptureOptions>).encoding?.startsWith("utf-16") ?? false,
      },
      context,
    );
  },
});
