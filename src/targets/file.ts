/** Appends records to text files, which it names, archives and deletes as told. On failure the batch stays queued. */
import { fileOptions } from "./file/options.js";
import { defineTarget } from "./target.js";

export const fileTarget = defineTarget({
  type: "file",
  get options() {
    return fileOptions();
  },
  describe: ({ path }) => `write to ${path.shown}`,
  create: async (options, context) => new (await import("./file/writer.js")).FileWriter(options, context),
});
