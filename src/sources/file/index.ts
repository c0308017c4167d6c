/** Follows a text file through rotation, truncation and restarts of the agent. One that is absent is waited for. */
import { choice, orDefault, path } from "../../config/options.js";
import { isGlob } from "../../platform/glob.js";
import { defineSource } from "../source.js";

export const fileSource = defineSource({
  type: "file",
  options: {
    path: path("The file, or a glob for one source a match."),
    from: orDefault(
      choice("Where to begin in a file that is there at the very first start.", ["start", "end"]),
      "start",
    ),
  },
  describe: (options) => `follow ${isGlob(options.path) ? "each file that matches" : "the file"} ${options.path}`,
  validate: ({ path, from }) =>
    from === "end" && isGlob(path)
      ? [{ path: ["from"], message: "would skip the first lines of each new match. Remove it, or name one file." }]
      : [],
  async start({ path, from }, context) {
    if (isGlob(path) && !context.isChild) return (await import("../matches.js")).followMatches(path, context);
    return (await import("./follower.js")).followFile(path, from, context);
  },
});
