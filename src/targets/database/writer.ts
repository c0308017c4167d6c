/** Inserts batches into PostgreSQL. A record is blamed only for its own values, never for the table's setup. */
import { Socket } from "node:net";
import { checkServerIdentity, type ConnectionOptions } from "node:tls";
import pg from "pg";
import { withoutBrackets } from "../../config/options.js";
import { clientTlsOptions } from "../../config/tls-client.js";
import { isTurnedDown, TargetError, type Failure, type Target, type TargetContext } from "../../delivery/target.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import type { LogRecord } from "../../record/record.js";
import { sampleRecord } from "../net/fields.js";
import { credentialsOf, loginOf } from "../net/options.js";
import type { DatabaseOptions } from "./options.js";
import { Table } from "./table.js";

const NOT_NULL_VIOLATION = "23502";

/** A limit of the server's; its statement_timeout; a link that breaks under a long statement. */
const FAILURES: Record<string, Failure> = {
  "54000": "too_large",
  "57014": "too_much",
  ECONNRESET: "too_much",
  EPIPE: "too_much",
};

const MENDS: Record<string, string> = {
  "28P01": "check the target's password",
  "28000": "check the user in the target's url, and the server's pg_hba.conf",
  "3D000": "create the database, or mend the target's url",
  "42P01": "create the table, or set create_table",
  "42703": "add the column, or list the table's own under the target's columns",
  "42P10": "give the table a unique index on (journal, seq), and on the columns that partition it, if any",
  "42501": "grant the user INSERT and SELECT on the table, or CREATE on the schema if the table is missing",
};

/** Its code is that of any broken check, and its words depend on the server's language. */
function lacksPartition(error: unknown): boolean {
  return error instanceof pg.DatabaseError && error.routine === "ExecFindPartition";
}

function failureOf(error: unknown, { columnNames }: Table): TargetError {
  if (error instanceof TargetError) return error;
  // pg gives no code for a connection that ends in good order.
  const state = errorCode(error) ?? (errorMessage(error).startsWith("Connection terminated") ? "ECONNRESET" : "");
  if (lacksPartition(error))
    return new TargetError("retry", `${errorMessage(error)}: add a partition for it, or a default partition`);
  if (state === NOT_NULL_VIOLATION && !columnNames.includes((error as pg.DatabaseError).column ?? "seq"))
    return new TargetError(
      "retry",
      `${errorMessage(error)}: give that column a default, or list it under the target's columns`,
    );
  // Classes 22 and 23 are about the values: one does not fit its column, or breaks a constraint.
  const failure = /^2[23]/.test(state) ? "refused" : (FAILURES[state] ?? "retry");
  return new TargetError(failure, errorMessage(error) + (MENDS[state] ? `: ${MENDS[state]}` : ""));
}

function tlsOf({ url, tls }: DatabaseOptions): ConnectionOptions | false {
  if (!tls && !/^(?:require|verify)/.test(url.searchParams.get("sslmode") ?? "")) return false;
  const name = tls?.server_name;
  // pg puts the address in the place of any other server name.
  return {
    ...clientTlsOptions(tls),
    ...(name && { checkServerIdentity: (_, cert) => checkServerIdentity(name, cert) }),
  };
}

export function createDatabaseWriter(options: DatabaseOptions, { clock, host }: TargetContext): Target {
  const { url } = options;
  const table = new Table(options);
  let connection: { socket: Socket; client: pg.Client; key?: string[] } | undefined;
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
    connection = { socket, client };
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
      const failure = failureOf(error, table);
      if (!isTurnedDown(failure) && !signal.aborted) disconnect();
      throw failure;
    } finally {
      signal.removeEventListener("abort", disconnect);
    }
  }

  /** Inserts a row and takes it back. Gives the failure, unless it is only that the row's values do not fit. */
  async function rehearse(client: pg.Client, record: LogRecord): Promise<TargetError | undefined> {
    await client.query("BEGIN");
    try {
      await table.insert(client, await table.prepare(client), [record]);
      return undefined;
    } catch (error) {
      const failure = failureOf(error, table);
      // The usual columns get values of the same type from every record.
      const isWrongType = options.columns.length === 0 && errorCode(error)?.startsWith("22");
      if (isWrongType) return new TargetError("retry", `${failure.message}: check the types of the table's columns`);
      return isTurnedDown(failure) ? undefined : failure;
    } finally {
      await client.query("ROLLBACK");
    }
  }

  async function insert(client: pg.Client, records: readonly LogRecord[]): Promise<void> {
    const key = (connection!.key ??= await table.prepare(client));
    try {
      await table.insert(client, key, records);
    } catch (error) {
      // A date is to blame only if the same row has a place at the present time.
      if (!lacksPartition(error)) throw error;
      throw (
        (await rehearse(client, { ...records[0]!, time: clock.now() })) ??
        new TargetError("refused", errorMessage(error))
      );
    }
  }

  return {
    wireBytes,
    rest: disconnect,
    close: disconnect,
    probe: (signal) =>
      withClient(signal, async (client) => {
        const failure = await rehearse(client, sampleRecord(host, clock.now()));
        if (failure) throw failure;
        return `logged in, and may insert into ${options.table}`;
      }),
    storesElsewhere: true,
    write: (records, signal, acknowledge = () => {}) =>
      withClient(signal, async (client) => {
        for (let start = 0; start < records.length; start += table.rowsInStatement) {
          const part = records.slice(start, start + table.rowsInStatement);
          await insert(client, part);
          acknowledge(part);
        }
      }),
  };
}
