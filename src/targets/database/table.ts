/** The statements for one table. Values travel only as bound parameters. */
import pg from "pg";
import { valueToJson } from "../../record/json.js";
import type { LogRecord } from "../../record/record.js";
import type { DatabaseOptions } from "./options.js";

interface Column {
  name: string;
  type: string;
  of(record: LogRecord): string | number | undefined;
}

/** The protocol counts a statement's parameters in 16 bits. */
const MAX_PARAMETERS = 65_535;

/** jsonb takes neither a zero character nor half a surrogate pair. */
function toJsonb(value: unknown): string | undefined {
  return value === undefined
    ? undefined
    : valueToJson(value).replace(/\\(?:(u0000|ud[89a-f]..)|.)/g, (escape, unfit) => (unfit ? "\ufffd" : escape));
}

function textColumn(
  name: "host" | "source" | "level" | "logger" | "message" | "template" | "exception" | "event",
): Column {
  return { name, type: "text", of: (record) => record[name] };
}

const IDENTITY: Column[] = [
  { name: "journal", type: "text NOT NULL", of: (record) => record.journal },
  { name: "seq", type: "bigint NOT NULL", of: (record) => record.seq },
];

const USUAL_COLUMNS: Column[] = [
  { name: "time", type: "timestamptz", of: (record) => new Date(record.time).toISOString() },
  ...(["host", "source", "level", "logger", "message", "template", "exception", "event"] as const).map(textColumn),
  { name: "boot", type: "bigint", of: (record) => record.boot },
  { name: "properties", type: "jsonb", of: (record) => toJsonb(record.properties) },
  { name: "origin", type: "jsonb", of: (record) => toJsonb(record.origin) },
];

/** The columns of the smallest unique index that tells records apart. On a partitioned table it holds the time too. */
const FIND_KEY = `
  SELECT array_agg(attname::text) AS key FROM pg_index
  JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey[0:indnkeyatts - 1])
  WHERE indrelid = to_regclass($1) AND indisunique AND indimmediate AND indisvalid AND indpred IS NULL AND indexprs IS NULL
  GROUP BY indexrelid HAVING array_agg(attname::text) @> '{journal,seq}'
  ORDER BY array_agg(attname::text) <@ $2 DESC, count(*) LIMIT 1`;

const listOf = (names: readonly string[]): string => names.map(pg.escapeIdentifier).join(",");

export class Table {
  readonly columnNames: readonly string[];
  readonly #name: string;
  readonly #columns: readonly Column[];

  constructor(private readonly options: DatabaseOptions) {
    const chosen = options.columns.map(({ name, layout, type }): Column => ({
      name,
      type,
      of: (record) => layout.render(record) || undefined,
    }));
    this.#columns = [...IDENTITY, ...(chosen.length > 0 ? chosen : USUAL_COLUMNS)];
    this.columnNames = this.#columns.map(({ name }) => name);
    this.#name = options.table.split(".").map(pg.escapeIdentifier).join(".");
  }

  get rowsInStatement(): number {
    return Math.floor(MAX_PARAMETERS / this.#columns.length);
  }

  /** Creates the table if it should, and gives the columns by which a repeat is known. */
  async prepare(client: pg.Client): Promise<string[]> {
    // It asks first, because even CREATE TABLE IF NOT EXISTS needs the right to create.
    const known = await client.query<{ found: string | null }>("SELECT to_regclass($1) AS found", [this.#name]);
    if (!known.rows[0]?.found && this.options.create_table) {
      const definitions = this.#columns.map(({ name, type }) => `${pg.escapeIdentifier(name)} ${type}`).join(", ");
      await client.query(`CREATE TABLE IF NOT EXISTS ${this.#name} (${definitions}, PRIMARY KEY (journal, seq))`);
    }
    const { rows } = await client.query<{ key: string[] }>(FIND_KEY, [this.#name, this.columnNames]);
    // A view has no index of its own.
    return rows[0]?.key ?? ["journal", "seq"];
  }

  /** The key is named, or a clash on any other unique column would drop the row without a word. */
  async insert(client: pg.Client, key: readonly string[], records: readonly LogRecord[]): Promise<void> {
    const values: unknown[] = [];
    const bind = (value: unknown): string =>
      `$${values.push(typeof value === "string" ? value.replaceAll("\0", "\ufffd") : value)}`;
    const rows = records.map((record) => `(${this.#columns.map((column) => bind(column.of(record))).join(",")})`);
    await client.query(
      `INSERT INTO ${this.#name} (${listOf(this.columnNames)}) VALUES ${rows.join(",")} ON CONFLICT (${listOf(key)}) DO NOTHING`,
      values,
    );
  }
}
