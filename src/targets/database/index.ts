/** Inserts a row for each record into PostgreSQL. Rows are keyed by (journal, seq), so a repeat changes nothing. */
import { publicUrl } from "../../config/options.js";
import { defineTarget } from "../../delivery/target.js";
import { databaseOptions } from "./options.js";

export const databaseTarget = defineTarget({
  type: "database",
  get options() {
    return databaseOptions();
  },
  describe: ({ table, url }) => `insert rows into ${table} at ${publicUrl(url)}`,
  create: async (options, context) => (await import("./writer.js")).createDatabaseWriter(options, context),
});
