/** Takes every record and keeps none. `status` still counts them. */
import { optional } from "../config/options.js";
import { batchOptions } from "../delivery/options.js";
import { defineTarget } from "../delivery/target.js";
import { layoutOption } from "../layout/structured/option.js";

export const nullTarget = defineTarget({
  type: "null",
  get options() {
    return {
      layout: optional(layoutOption("Rendered and thrown away, to measure what a layout costs.")),
      batch: batchOptions("100ms"),
    };
  },
  describe: () => "count records and keep none",
  create: ({ layout }) => ({
    async write(records) {
      if (layout) for (const record of records) layout.render(record);
    },
  }),
});
