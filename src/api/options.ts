/** The `api` section of the config. */
import { isIP } from "node:net";
import * as z from "zod";
import {
  address,
  choice,
  integer,
  optional,
  orDefault,
  path,
  refuse,
  scalar,
  section,
  text,
  url,
  withoutBrackets,
} from "../config/options.js";
import { secret } from "../config/secret.js";
import { tlsOption } from "../config/tls.js";

/** Apart from the `mqtt` target's topics, whose subscribers must not get answers that are meant for one user. */
export const DEFAULT_PREFIX = "logferry-api";
export const ROLES = ["read", "admin"] as const;
export type Role = (typeof ROLES)[number];

export function isLoopback(host: string): boolean {
  const name = withoutBrackets(host).toLowerCase();
  return name === "localhost" || name === "::1" || (isIP(name) === 4 && name.startsWith("127."));
}

const role = (description: string): z.ZodType<Role> => choice(description, ROLES);
const bracketedList = <T>(item: z.ZodType<T>): z.ZodType<T[]> =>
  orDefault(z.array(item, { error: "must be a list. Write it like [a, b]." }), []);

const TOKEN = "The secret that a client sends as its bearer token.";
const tokenText = scalar(TOKEN, (value) =>
  /^[!-~]+$/.test(value.trim())
    ? value.trim()
    : refuse("is empty, or holds a space or a character that a header cannot. Try `openssl rand -hex 24`."),
);

const token = section({
  token: secret(TOKEN, tokenText),
  role: orDefault(role("What its holder may do."), "read"),
});

const jwt = section({
  secret: optional(secret("The shared secret, for HS256, HS384 and HS512.")),
  public_key: optional(path("A PEM file with the issuer's public key or certificate.")),
  jwks_url: optional(url("Where the issuer publishes its keys.", ["https", "http"])),
  issuer: optional(text("The `iss` that a token must have.")),
  audience: optional(text("The `aud` that a token must have.")),
  role_claim: orDefault(text("The claim that holds read or admin. Dots reach into objects."), "role"),
})
  .refine(
    ({ secret, public_key, jwks_url }) => [secret, public_key, jwks_url].filter(Boolean).length === 1,
    "needs exactly one of secret, public_key and jwks_url.",
  )
  .refine(
    ({ jwks_url }) => jwks_url?.protocol !== "http:" || isLoopback(jwks_url.hostname),
    "has a jwks_url without TLS, so anyone on the way could swap the keys. Use https.",
  )
  .refine(
    ({ jwks_url, issuer, audience }) => !jwks_url || (issuer && audience),
    "needs issuer and audience with jwks_url, or a token made for another service would pass. Add both.",
  );

const tls = section({
  cert: path("A PEM file with the server's certificate and its chain."),
  key: path("A PEM file with that certificate's key."),
  client_ca: optional(path("A PEM file of authorities. Every client must show a certificate from one of them.")),
  client_role: optional(role("What such a client may do without a token.")),
}).refine(({ client_ca, client_role }) => client_ca || !client_role, "has client_role without client_ca. Add that.");

const origin = scalar("An origin whose pages may call the API.", (value) =>
  /^https?:\/\/[^/*]+\/?$/.test(value) && URL.canParse(value)
    ? new URL(value).origin
    : refuse("is not an origin. Write it like https://fleet.example.com."),
);

const topicPart = (description: string, forbidden: RegExp): z.ZodType<string> =>
  scalar(description, (value) =>
    value && !forbidden.test(value) ? value : refuse(`"${value}" cannot be part of a topic. Use letters and digits.`),
  );

const mqtt = section({
  url: url("The fleet's broker.", ["mqtts", "mqtt"]),
  username: optional(text("The gateway's user at the broker.")),
  password: optional(secret("That user's password.")),
  name: optional(topicPart("The gateway's name in topics and URLs. By default its host.", /[/+#\0]/)),
  prefix: orDefault(topicPart("Where its topics start.", /[+#\0]|^[$/]|\/$/), DEFAULT_PREFIX),
  role: orDefault(role("What those whom the broker lets through may do."), "read"),
  tls: tlsOption(),
}).refine(
  ({ url, tls }) => !tls || url.protocol === "mqtts:",
  "has tls, but its url starts with mqtt://. Use mqtts://.",
);

const written = section({
  listen: optional(address('Where to listen. "127.0.0.1:7320" unless `mqtt` is set.')),
  tokens: bracketedList(token),
  jwt: optional(jwt),
  tls: optional(tls),
  cors: bracketedList(origin),
  max_queries: orDefault(integer("How many queries and transfers may run at once.", 1, 128), 16),
  mqtt: optional(mqtt),
});

export type ApiOptions = z.output<typeof written>;
export type JwtOptions = z.output<typeof jwt>;
export type MqttOptions = z.output<typeof mqtt>;

export function hasAuth({ tokens, jwt, tls }: ApiOptions): boolean {
  return tokens.length > 0 || jwt !== undefined || tls?.client_ca !== undefined;
}

export const apiOptions: z.ZodType<ApiOptions> = written
  .refine((api) => !api.listen || isLoopback(api.listen.host) || hasAuth(api), {
    path: ["listen"],
    error: "is beyond loopback with no auth, so anyone could read the logs. Add tokens or jwt, or listen on 127.0.0.1.",
  })
  .transform((api) => (api.listen || api.mqtt ? api : { ...api, listen: { host: "127.0.0.1", port: 7320 } }));
