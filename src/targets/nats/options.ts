import * as z from "zod";
import { lazy } from "../../config/lazy.js";
import { asList, flag, optional, orDefault, path, text, url, type Values } from "../../config/options.js";
import { secret } from "../../config/secret.js";
import { layoutOption } from "../../layout/structured/option.js";
import { asOneLevel, nameLayout } from "../net/name-layout.js";
import { connectionOptions } from "../net/options.js";

const NOT_IN_TOKEN = /[.*>\s\p{C}]/gu;

export function subjectToken(value: string): string {
  return asOneLevel(value, NOT_IN_TOKEN);
}

export const natsOptions = lazy(() => ({
  url: z.preprocess(
    asList,
    z.array(url("A server, or a list of a cluster's servers.", ["nats", "tls"])).min(1, "needs at least one server."),
  ),
  subject: orDefault(nameLayout("The subject.", NOT_IN_TOKEN, /[*>\s]/), "logs.${host}.${source}"),
  layout: optional(layoutOption("The payload. By default the record's JSON.")),
  username: optional(text("The user.")),
  password: optional(secret("That user's password.")),
  token: optional(secret("A token.")),
  credentials: optional(path("A .creds file, or a file with an NKey seed.")),
  handshake_first: orDefault(flag("Start with TLS, for a server that does not greet before it."), false),
  ...connectionOptions,
}));

export type NatsOptions = Values<ReturnType<typeof natsOptions>>;
