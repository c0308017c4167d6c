/** Inserts batches into PostgreSQL. Values travel only as bound parameters. */
import { Socket } from "node:net";
import { checkServerIdentity, type ConnectionOptions } from "node:tls";
import pg from "pg";
import { withoutBrackets } from "../../config/options.js";
import { readTlsOptions } from "../../config/tls.js";
import { TargetError, type Target } from "../../delivery/target.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { valueToJson } from "../../record/json.js";
import type { LogRecord } from "../../record/record.js";
import { credentialsOf, loginOf } from "../net/options.js";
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

const MENDS: Record<string, string> = {
  "28P01": "check the target's password",
  "28000": "check the user in the target's url, and the server's pg_hba.conf",
  "3D000": "create the database, or mend the target's url",
  "42P01": "create the table, or set create_table",
  "42703": "add the column, or list the table's own under the target's columns",
  "42P10": "give the table a unique index on (journal, seq)",
  "42501": "grant the user INSERT and SELECT on the table",
};

function failureOf(error: unknown): TargetError {
  const state = errorCode(error) ?? "";
  // Classes 22 and 23 are about the values: one does not fit its column, or breaks a constraint.
  const failure = /^2[23]/.test(state) ? "refused" : state === "54000" ? "too_large" : "retry";
  return new TargetError(failure, errorMessage(error) + (MENDS[state] ? `: ${MENDS[state]}` : ""));
}

function tlsOf({ url, tls }: DatabaseOptions): ConnectionOptions | false {
  if (!tls && !/^(?:require|verify)/.test(url.searchParams.get("sslmode") ?? "")) return false;
  const name = tls?.server_name;
  // pg puts the address in the place of any other server name.
  return { ...readTlsOptions(tls), ...(name && { checkServerIdentity: (_, cert) => checkServerIdentity(name, cert) }) };
}

export function createDatabaseWriter(options: DatabaseOptions): Target {
  const { url } = options;
  const chosen = options.columns.map(({ name, layout, type }): Column => ({
    name,
    type,
    of: (record) => layout.render(record) || undefined,
  }));
  const columns = [...IDENTITY, ...(chosen.length > 0 ? chosen : USUAL_COLUMNS)];
  const table = options.table.split(".").map(pg.escapeIdentifier).join(".");
  const names = columns.map(({ name }) => pg.escapeIdentifier(name));
  let connection: { socket: Socket; client: pg.Client; hasTable: boolean } | undefined;
  let earlierBytes = 0;
  const wireBytes = (): number =>
    earlierBytes + (connection ? connection.socket.bytesRead + connection.socket.bytesWritten : 0);

  function disconnect(): void {
    earlierBytes = wireBytes();
    connection?.client.end().catch(() => {});
    connection?.socket.destroy();
    connection = undefined;
  }

  async function connect(): Promise<pg.Client> {
    const socket = new Socket();
    const client = new pg.Client({
      host: url.searchParams.get("host") ?? withoutBrackets(url.hostname),
      port: Number(url.port) || 5432,
      database: decodeURIComponent(url.pathname.slice(1)),
      user: credentialsOf(url).username,
      password: () => loginOf(url, options).password ?? "",
      ssl: tlsOf(options),
      stream: () => socket,
      application_name: "logferry",
      keepAlive: true,
    });
    connection = { socket, client, hasTable: false };
    // A server may end an idle connection. That is no outage: the next write connects again.
    client.on("error", () => connection?.client === client && disconnect());
    await client.connect();
    return client;
  }

  async function withClient<T>(signal: AbortSignal, use: (client: pg.Client) => Promise<T>): Promise<T> {
    signal.addEventListener("abort", disconnect);
    try {
      return await use(connection?.client ?? (await connect()));
    } catch (error) {
      const failure = failureOf(error);
      if (failure.failure === "retry" && !signal.aborted) disconnect();
      throw failure;
    } finally {
      signal.removeEventListener("abort", disconnect);
    }
  }

  /** It asks first, because even CREATE TABLE IF NOT EXISTS needs the right to create. */
  async function createTable(client: pg.Client): Promise<void> {
    const { rows } = await client.query<{ found: string | null }>("SELECT to_regclass($1) AS found", [table]);
    const definitions = columns.map(({ type }, index) => `${names[index]} ${type}`).join(", ");
    if (!rows[0]?.found)
      await client.query(`CREATE TABLE IF NOT EXISTS ${table} (${definitions}, PRIMARY KEY (journal, seq))`);
    if (connection) connection.hasTable = true;
  }

  async function insert(client: pg.Client, records: readonly LogRecord[]): Promise<void> {
    const values: unknown[] = [];
    const bind = (value: unknown): string =>
      `$${values.push(typeof value === "string" ? value.replaceAll("\0", "\ufffd") : value)}`;
    const rows = records.map((record) => `(${columns.map((column) => bind(column.of(record))).join(",")})`);
    await client.query(
      `INSERT INTO ${table} (${names.join(",")}) VALUES ${rows.join(",")} ON CONFLICT (journal, seq) DO NOTHING`,
      values,
    );
  }

  return {
    wireBytes,
    rest: disconnect,
    close: disconnect,
    probe: (signal) => withClient(signal, (client) => client.query("SELECT 1")).then(() => "logged in"),
    write: (records, signal) =>
      withClient(signal, async (client) => {
        if (options.create_table && !connection?.hasTable) await createTable(client);
        const most = Math.floor(MAX_PARAMETERS / columns.length);
        for (let start = 0; start < records.length; start += most)
          await insert(client, records.slice(start, start + most));
      }),
  };
}
