/** Delimited text. A value that a spreadsheet would run as a formula gets an apostrophe in front, which makes it text. */
import { choice, flag, optional, orDefault, refuse, section, text } from "../../config/options.js";
import { canonical } from "../../config/suggest.js";
import { defineLayout, namedList, type LayoutDefinition, type NestedOption } from "./layout.js";

const QUOTINGS = ["auto", "all", "nothing"] as const;
const DELIMITERS = new Map(Object.entries({ auto: ",", comma: ",", semicolon: ";", tab: "\t", pipe: "|", space: " " }));
const FORMULA_START = /^(?:[\t\r]|[\s"]*[=+\-@＝＋－＠])/;
const NUMBER = /^ *[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;

interface CsvDialect {
  delimiter?: string;
  quoting?: (typeof QUOTINGS)[number];
  quote?: string;
  escapeFormulas?: boolean;
}

function asText(cell: string): string {
  return FORMULA_START.test(cell) && !NUMBER.test(cell) ? `'${cell}` : cell;
}

/** Gives the function that writes one value as a field. */
export function csvField(dialect: CsvDialect = {}): (value: string) => string {
  const { delimiter = ",", quoting = "auto", quote = '"', escapeFormulas = true } = dialect;
  // Without the quotes that a spreadsheet knows, each delimiter and line break in a value starts another cell.
  const eachCellAsText = (value: string): string =>
    value.replace(/[^\r\n]+/g, (line) => line.split(delimiter).map(asText).join(delimiter));
  const escape = !escapeFormulas ? String : quoting === "nothing" || quote !== '"' ? eachCellAsText : asText;
  if (quoting === "nothing") return escape;
  return (value) => {
    const cell = escape(value);
    const needsQuotes = quoting === "all" || cell.includes(quote) || cell.includes(delimiter) || /[\r\n]/.test(cell);
    return needsQuotes ? quote + cell.split(quote).join(quote + quote) + quote : cell;
  };
}

export function csvLayout(nested: NestedOption): LayoutDefinition {
  const column = section({
    name: text("The column's name in the header."),
    layout: nested("The column's value."),
    quoting: optional(choice("This column's own quoting.", QUOTINGS)),
  });
  return defineLayout({
    type: "csv",
    options: {
      columns: namedList("The columns.", column),
      with_header: orDefault(flag("Start with the columns' names."), true),
      delimiter: orDefault(text("comma, semicolon, tab, pipe, space, or any other text as it is."), "comma"),
      custom_column_delimiter: optional(text("The delimiter, with `delimiter: custom`.")),
      quoting: orDefault(choice("Which values get quotes.", QUOTINGS), "auto"),
      quote_char: orDefault(text("The quote."), '"'),
      escape_formulas: orDefault(flag("Put ' before a value that a spreadsheet would run."), true),
    },
    create(options) {
      if (options.columns.length === 0) refuse('has no columns. Add some, like `columns: { text: "${message}" }`.');
      const delimiter =
        canonical(options.delimiter) === "custom"
          ? (options.custom_column_delimiter ?? refuse("has `delimiter: custom`. Add custom_column_delimiter."))
          : (DELIMITERS.get(canonical(options.delimiter)) ?? options.delimiter);
      const dialect = { delimiter, quote: options.quote_char, escapeFormulas: options.escape_formulas };
      const columns = options.columns.map(({ name, layout, quoting = options.quoting }) => ({
        name,
        render: layout.render,
        field: csvField({ ...dialect, quoting }),
      }));
      const header = columns.map(({ name, field }) => field(name)).join(delimiter);
      return {
        render: (record) => columns.map(({ render, field }) => field(render(record))).join(delimiter),
        header: options.with_header ? () => header : undefined,
      };
    },
  });
}
