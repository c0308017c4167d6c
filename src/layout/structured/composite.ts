/** Layouts made of other layouts. */
import * as z from "zod";
import { optional } from "../../config/options.js";
import { defineLayout, type LayoutDefinition, type NestedOption } from "./layout.js";

export function compoundLayout(nested: NestedOption): LayoutDefinition {
  return defineLayout({
    type: "compound",
    options: {
      layouts: z
        .array(nested("One of the parts."), { error: "must be a list of layouts. Write each after a dash." })
        .min(1, "is empty. Add a layout.")
        .describe("The parts, which are joined with nothing between them."),
    },
    create:
      ({ layouts }) =>
      (record) =>
        layouts.map(({ render }) => render(record)).join(""),
  });
}

export function headerAndFooterLayout(nested: NestedOption): LayoutDefinition {
  return defineLayout({
    type: "header_and_footer",
    options: {
      header: optional(nested("What comes before the first record.")),
      layout: nested("Each record."),
      footer: optional(nested("What comes after the last record.")),
    },
    create: ({ header, layout, footer }) => ({
      isStructured: false,
      ...layout,
      header: header?.render ?? layout.header,
      footer: footer?.render ?? layout.footer,
    }),
  });
}
