import fc from "fast-check";
import t from "tap";
import { readConfig } from "../../dist/agent/config.js";
import { SERVICES } from "../../dist/cli/services.js";
import { ConfigDocument } from "../../dist/config/document.js";
import { readSecretFile } from "../../dist/config/secret.js";
import { sampling } from "../support/sampling.js";

const warnings = [];
process.on("warning", ({ message }) => warnings.push(message));

/** All that is said of a config: its problems, and what `check` says that it would do. */
async function sayings(text) {
  warnings.length = 0;
  const said = await (async () => {
    const config = await readConfig(new ConfigDocument("c.yaml", text), (line) => warnings.push(line), SERVICES);
    const parts = [...config.sources, ...config.targets, ...config.services];
    const plans = parts.map(({ definition, options }) => definition.describe(options));
    return [...config.warnings, "valid", config.host, ...plans];
  })().catch((error) => [error.message]);
  await new Promise(setImmediate);
  return [...said, ...warnings].join("\n");
}

/** Each § is a secret. */
const CONFIG = `variables:
  api_token: §
host: gw-17
sources:
  hub: { type: http, listen: 5170, token: §, max_body: 1MB }
  relay:
    type: http
    listen: 5171
    token: §
    min_level: info
  tool:
    type: exec
    command: [tool, --password, §]
    env: { MODE: quiet, API_KEY: § }
targets:
  cloud:
    type: http
    url: https://bob:§@logs.test/ingest?key=§
    headers:
      X-Site: north
      Authorization: Bearer §
    timeout: 10s
  loki: { type: loki, url: https://loki.test, auth: { username: bob, password: § }, timeout: 5s }
  otel:
    type: otlp
    url: https://otel.test
    auth:
      bearer: \${environment:SECRET_UNDER_TEST}
    headers: { X-Key: "\${api_token}" }
  broker:
    type: mqtt
    url: mqtts://broker.test
    topic: logs/\${host}
    password: §
    tls: { verify: true, passphrase: "§" }
  fluent:
    type: forward
    address: fluent.test:24224
    shared_key: §
    tag: devices
api:
  listen: 7320
  tokens:
    - { token: §, role: admin }
    - { role: read, token: § }
    - role: read
      token: §
  jwt:
    issuer: login
    secret: §
`;

const replacing = (pattern, by) => (line, nth) => {
  const matches = [...line.matchAll(pattern)];
  const match = matches[nth % matches.length];
  return match ? line.slice(0, match.index) + by(...match) + line.slice(match.index + match[0].length) : line;
};

/** After these, something still says that a secret follows. */
const SLIPS = [
  ...[":", "=", " = ", " ", ":\n", ":: "].map((instead) => replacing(/: /g, () => instead)),
  ...[" ", "; ", "\n"].map((instead) => replacing(/, /g, () => instead)),
  replacing(/[{}[\]"]/g, () => ""),
  replacing(/(?<=: )/g, () => '"'),
  ...[..."*&!@|>%`#{['", "!!", "!x!", "|-", "? ", "- "].map((sign) => replacing(/§/g, () => `${sign}§`)),
  replacing(/§/g, () => "{{ § }}"),
  replacing(/\b(token|password|secret): /g, (_, key) => `${key.replace(/[er]/, "")}:`),
  replacing(/Authorization: (.*)/g, (_, value) => `${value}:`),
  replacing(/url: (https:..bob\S+)/g, (_, url) => `${url}: x`),
  ...["address", "timeout", "type"].map((key) => replacing(/url(?=: https:..bob)/g, () => key)),
  ...["${environment:SECRET_UNDER_TEST}", "${api_token}"].map((value) =>
    replacing(/(?<=(?:listen|timeout|role|min_level|max_body): )\w+/g, () => `"${value}"`),
  ),
  ...[1, 2, 4].map((count) => (line) => " ".repeat(count) + line),
  ...[1, 2, 4].map((count) => (line) => line.replace(new RegExp(`^ {${count}}`), "")),
  (line) => line.replace(/^ +/, "\t"),
  (line) => `${line}\n${line}`,
  () => "",
];

/** After these, only its look gives a secret away. */
const BLIND_SLIPS = [
  replacing(/\w+: (?=§)/g, () => ""),
  replacing(/\w+: §/g, () => "§: admin"),
  replacing(/(?<=(?:listen|timeout|role|min_level|max_body|type|verify): )\w+/g, () => "§"),
  replacing(/(?<=topic: ).*/g, () => "${hots}/§"),
  replacing(/(?<=topic: ).*/g, () => "${§}"),
];

const ofAlphabet = (letters, length) =>
  fc.noBias(fc.string({ unit: fc.constantFrom(...letters), minLength: length, maxLength: length }));
const randomSecret = fc.oneof(
  ofAlphabet("0123456789abcdef", 14).map((hex) => `3f${hex}9`),
  ofAlphabet("ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz0123456789-_", 40),
  fc.noBias(fc.uuid()),
);
const chosenSecret = fc.constantFrom("swordfish", "hunter2", "Tr0ub4dor", "horse-staple-quiver", "73914628");

async function findLeak(slips, secrets, numRuns) {
  const lines = CONFIG.split("\n");
  const slip = fc.noBias(fc.tuple(fc.constantFrom(...slips), fc.nat(), fc.nat()));
  const property = fc.asyncProperty(secrets, fc.array(slip, { minLength: 1, maxLength: 2 }), async (secret, made) => {
    const changed = [...lines];
    for (const [change, place, nth] of made) {
      const places = lines.flatMap((line, index) => (change(line, nth) === line ? [] : index));
      const index = places[place % places.length];
      changed[index] = change(lines[index], nth);
    }
    process.env.SECRET_UNDER_TEST = secret;
    const said = await sayings(changed.join("\n").replaceAll("§", secret));
    const pieces = [...secret.slice(5)].map((_, at) => secret.slice(at, at + 6));
    if (pieces.some((piece) => said.includes(piece)))
      throw new Error(`${changed.filter((line, index) => line !== lines[index]).join("\n")}\n=>\n${said}`);
  });
  const { failed, seed, errorInstance } = await fc.check(property, { numRuns, endOnFailure: true });
  return failed ? `seed ${seed}: ${errorInstance.message}` : "";
}

t.test("no slip in a config brings a secret into a message", async (t) => {
  const runs = Number(process.env.RUNS ?? 400 / sampling);
  process.env.SECRET_UNDER_TEST = "s3cret";
  t.match(await sayings(CONFIG.replaceAll("§", "s3cret")), /^.*passphrase: has no effect without a key.*\nvalid/);
  t.equal(await findLeak(SLIPS, chosenSecret, runs), "");
  t.equal(await findLeak([...SLIPS, ...BLIND_SLIPS, ...BLIND_SLIPS], randomSecret, runs), "");
});

t.test("a message that hides a secret still names the place, the cause and the mend", async (t) => {
  process.env.SECRET_UNDER_TEST = "swordfish";
  const cases = [
    [
      "api: { tokens: [{ token:swordfish, role: admin }] }",
      /:2:19: api.tokens.0.token:…: unknown key. Put a space after the colon, as in `token: …`/,
    ],
    ["api: { tokens: [{ token=swordfish }] }", /token=…: unknown key. Put a colon and a space after the key/],
    ["api:\n  tokens:\n    - token:swordfish", /:4:7: api.tokens.0: must be a map.*Put a space after the colon/],
    ["api:\n  jwt:\n    issuer: a\n  secret:swordfish", /:5:3: .*Put a space after the colon/],
    ["api: { tokens: [{ swordfish: admin }] }", /api.tokens.0.…: unknown key. Use one of: token, role/],
    ["api: { tokens: [{ token: abc,swordfish }] }", /api.tokens.0.…: unknown key.*put that value in quotes/],
    ["api: { tokens: [{ role: admin token:swordfish }] }", /role: "admin token:…" is not known/],
    ["api:\n  jwt:\n    secret: *swordfish", /:4:13: .*Put it in quotes/],
    ["api:\n  jwt:\n    secret: |swordfish", /:4:\d+: .*Put it in quotes/],
    ["api:\n  listen: ${environment:SECRET_UNDER_TEST}", /"…" is not an address.*from the environment/],
    ['api: { listen: "bob:swordfish@host:1" }', /"bob:…" is not an address. Write it like "127.0.0.1:5170"/],
  ];
  for (const [text, wanted] of cases) {
    const said = await sayings(`sources: { s: { type: stdin } }\n${text}\n`);
    t.match(said, wanted);
    t.notMatch(said, "swordfish");
  }
});

t.test("ordinary mistakes are quoted", async (t) => {
  const cases = [
    ["api: { tokens: [{ tokn: abc }] }", /api.tokens.0.tokn: unknown key. Did you mean "token"/],
    ["api: { tokens: [{ token: abc, owner: bob }] }", /api.tokens.0.owner: unknown key/],
    ["api: { tokens: [{ token: abc, role: admn }] }", /"admn" is not known. Did you mean "admin"/],
    ["api:\n  jwt:\n    secret: ${environment:GW17_TOKEN}", /variable GW17_TOKEN is not set/],
    ["api: { mqtt: { url } }", /api.mqtt.url: needs a value/],
    ["api: { listen: tcp://0.0.0.0:514 }", /"tcp:..0.0.0.0:514" is not an address/],
    ["store: { max size: 1MB, colour: red }", /store.max size: unknown key[^]*store.colour: unknown key/],
    ["store: { max_size: 12 parsecs }", /"12 parsecs" is not a size/],
    ["targets:\n  uplink2b:\n  type: null", /targets.uplink2b.type: is missing/],
    ["targets: { token: { type: console, shade: 1 } }", /targets.token.shade: unknown key/],
    [
      "targets: { t: { type: console, layout: '${level:uppercase=true} ${mesage}' } }",
      /`\$\{mesage\}`: "mesage" is not/,
    ],
  ];
  for (const [text, wanted] of cases) t.match(await sayings(`sources: { s: { type: stdin } }\n${text}\n`), wanted);
});

t.test("a secret that YAML drops or joins to its neighbour is a mistake that the agent runs with", async (t) => {
  const source = (lines) => `sources:\n  s:\n    type: http\n    listen: 5170\n    ${lines}\n`;
  const warningsOf = async (text) => (await readConfig(new ConfigDocument("c.yaml", text))).warnings;
  for (const written of ["&swordfish", "#swordfish", "!sword fish"])
    t.match(await warningsOf(source(`token: ${written}`)), [/:5:5: sources.s.token: is not read as written/]);
  t.match(await warningsOf(source("properties:\n      site: a\n       token:swordfish")), [
    /site: runs on into a secret/,
  ]);
  for (const fine of ["token: '#abc'", "token: &shared abc", "token: # none yet", "properties: { a: 'my token:x' }"])
    t.strictSame(await warningsOf(source(fine)), [], fine);
});

t.test("a key that is written where its file's name belongs is not repeated", async (t) => {
  const pem = "-----BEGIN PRIVATE KEY-----\nMC4CAQAwBQYDK2VwBCIEIHd8\n-----END PRIVATE KEY-----";
  t.throws(() => readSecretFile(`/absent/${pem}`), { message: /^cannot read \/absent\/-----BEGIN[…\n]* \(ENOENT/ });
  t.throws(() => readSecretFile("/absent/3f9a1c77e0b24d5a"), { message: /^cannot read \/absent\/… \(/ });
  t.throws(() => readSecretFile("/absent/gateway17.key"), { message: /^cannot read \/absent\/gateway17.key \(/ });
});

t.test("the plan shows no secret from a URL's path or from a command that is one text", async (t) => {
  const said = await sayings(`sources: { s: { type: exec, command: [tool --password swordfish] } }
targets:
  hook: { type: http, url: "https://logs.test/v1/3f9a1c77e0b24d5a" }
  slash: { type: http, url: "https://bob:/swordfish@logs.test/ingest" }
`);
  t.match(said, /^valid[^]*run tool …,[^]*logs.test\/v1\/…\n.*…@logs.test\/ingest/);
  t.notMatch(said, /swordfish|3f9a/);
});
