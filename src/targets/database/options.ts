import { lazy } from "../../config/lazy.js";
import {
  choice,
  flag,
  optional,
  orDefault,
  refuse,
  scalar,
  section,
  text,
  url,
  type Values,
} from "../../config/options.js";
import { secret } from "../../config/secret.js";
import { tlsOption } from "../../config/tls.js";
import { namedList } from "../../layout/structured/layout.js";
import { layoutOption } from "../../layout/structured/option.js";

const COLUMN_TYPES = ["text", "bigint", "integer", "numeric", "boolean", "timestamptz", "jsonb", "uuid"] as const;

export const databaseOptions = lazy(() => ({
  url: url("The server, as postgres://user@host:5432/database.", ["postgres", "postgresql"]).refine(
    ({ username }) => username !== "",
    "names no user. Write it like postgres://user@host/database.",
  ),
  password: optional(secret("The user's password.")),
  table: orDefault(
    scalar("The table, or schema.table.", (name) =>
      /^[^.\0]+(?:\.[^.\0]+)?$/.test(name) && !name.includes("${")
        ? name
        : refuse(`"${name}" is not a table. Write it like logs or fleet.logs; it cannot be a layout.`),
    ),
    "logs",
  ),
  create_table: orDefault(flag("Create the table if it is missing."), true),
  columns: namedList(
    "The columns beside journal and seq. By default, one for each field of a record.",
    section({
      name: text("The column's name."),
      layout: layoutOption("Its value. An empty one is NULL."),
      type: orDefault(choice("Its type, if the table has to be created.", COLUMN_TYPES), "text"),
    }),
  ).refine(
    (columns) => new Set(["journal", "seq", ...columns.map(({ name }) => name)]).size === columns.length + 2,
    "names a column twice. Remove one; journal and seq are always written.",
  ),
  tls: tlsOption(),
}));

export type DatabaseOptions = Values<ReturnType<typeof databaseOptions>>;
