/** Log4J's XML event, which log viewers such as Chainsaw read: one line, with no namespace declaration. */
import { flag, optional, orDefault } from "../../config/options.js";
import { defineLayout, namedLayouts, propertiesBut, type LayoutDefinition, type NestedOption } from "./layout.js";
import { valueToText, xmlCdata, xmlLine } from "./xml-text.js";

function data(name: string, value: unknown): string {
  return `<log4j:data name="${xmlLine(name)}" value="${xmlLine(valueToText(value))}" />`;
}

export function log4jLayout(nested: NestedOption): LayoutDefinition {
  return defineLayout({
    type: "log4j_xml",
    options: {
      include_event_properties: orDefault(flag("Add the record's properties."), true),
      logger_name: optional(nested("The logger, if not the record's.")),
      formatted_message: optional(nested("The message, if not the record's.")),
      app_info: optional(nested("The value of log4japp. By default logferry(PID).")),
      write_throwable_cdata: orDefault(flag("Write an exception as CDATA, with its line breaks."), false),
      parameters: namedLayouts("More values for log4j:properties.", nested),
    },
    create(options) {
      const propertiesOf = propertiesBut([]);
      const writeThrowable = options.write_throwable_cdata ? xmlCdata : xmlLine;
      return (record) => {
        const { level = "off", time = 0 } = record;
        const logger = options.logger_name?.render(record) ?? record.logger ?? "";
        const message = options.formatted_message?.render(record) ?? record.message ?? "";
        const values: [string, unknown][] = [
          ...(options.include_event_properties ? propertiesOf(record) : []),
          ...options.parameters.map(({ name, layout }): [string, string] => [name, layout.render(record)]),
          ["log4japp", options.app_info?.render(record) ?? `logferry(${process.pid})`],
          ["log4jmachinename", record.host ?? ""],
        ];
        return (
          `<log4j:event logger="${xmlLine(logger)}" level="${level.toUpperCase()}" timestamp="${Math.floor(time)}" thread="1">` +
          `<log4j:message>${xmlLine(message)}</log4j:message>` +
          (record.exception ? `<log4j:throwable>${writeThrowable(record.exception)}</log4j:throwable>` : "") +
          `<log4j:properties>${values.map(([name, value]) => data(name, value)).join("")}</log4j:properties>` +
          "</log4j:event>"
        );
      };
    },
  });
}
