/** Appends records to text files, which it names, archives and deletes as told. On failure the batch stays queued. */
import { defineTarget } from "../../delivery/target.js";
import { fileOptions } from "./options.js";

export const fileTarget = defineTarget({
  type: "file",
  get options() {
    return fileOptions();
  },
  describe: ({ path }) => `write to ${path.shown}`,
  create: async (options, context) => new (await import("./writer.js")).FileWriter(options, context),
});
