/** The options of the targets that write records as lines between a header and a footer. */
import { lazy } from "../config/lazy.js";
import { optional, orDefault, type Values } from "../config/options.js";
import type { TargetContext } from "../delivery/target.js";
import type { Render } from "../layout/index.js";
import { DEFAULT_LAYOUT, layoutOption } from "../layout/structured/option.js";
import type { LogRecord } from "../record/record.js";

export const textOptions = lazy(() => ({
  layout: orDefault(layoutOption("How a record looks."), DEFAULT_LAYOUT),
  header: optional(layoutOption("What comes before the first record.")),
  footer: optional(layoutOption("What comes after the last record.")),
}));

export interface TextFormat {
  render(record: LogRecord): string;
  header?(): string;
  footer?(): string;
}

export function textFormat(
  { layout, header, footer }: Values<ReturnType<typeof textOptions>>,
  { clock, host }: TargetContext,
): TextFormat {
  const withBlankRecord = (render: Render | undefined): (() => string) | undefined =>
    render && (() => render({ level: "off", time: clock.now(), host }));
  return {
    render: (record) => layout.render(record),
    header: withBlankRecord(header?.render ?? layout.header),
    footer: withBlankRecord(footer?.render ?? layout.footer),
  };
}
