import t from "tap";
import { readConfig } from "../../dist/agent/config.js";
import { ConfigDocument } from "../../dist/config/document.js";
import { selectFor } from "../../dist/delivery/rules.js";
import { TargetRoute } from "../../dist/delivery/target-route.js";

/** Gives a function that names the targets, of a and b, that a record reaches. */
async function router(rules) {
  const written = { sources: { s: { type: "stdin" } }, targets: { a: { type: "null" }, b: { type: "null" } }, rules };
  const config = await readConfig(ConfigDocument.of("test", written));
  return (level, fields) =>
    config.targets
      .filter(({ name, options }) =>
        new TargetRoute({ selection: selectFor(config.rules, name) }, options).accepts({
          level,
          source: "s",
          logger: "app",
          message: "m",
          ...fields,
        }),
      )
      .map(({ name }) => name)
      .join("");
}

t.test("rules match by level, logger and source, and final closes only its own levels", async (t) => {
  const route = await router([
    { logger: "wifi*", max_level: "Information", final: "yes" },
    { source: "s", min_level: "debug", write_to: "A" },
    { levels: "trace, error", min_level: "fatal", write_to: " a , b" },
    { enabled: false, write_to: "b" },
  ]);
  t.strictSame([route("info", { logger: "wifi.x" }), route("warn", { logger: "wifi.x" })], ["", "a"]);
  t.strictSame([route("trace"), route("info"), route("error"), route("fatal")], ["ab", "a", "ab", "a"]);
  t.strictSame([route("info", { source: "s.tty0" }), route("info", { source: "other" })], ["a", ""]);
});

t.test("final_min_level closes below it and reopens from it", async (t) => {
  const route = await router([
    { final_min_level: "error" },
    { logger: "db", final_min_level: "debug" },
    { write_to: "a" },
  ]);
  t.strictSame(
    [route("warn"), route("error"), route("debug", { logger: "db" }), route("trace", { logger: "db" })],
    ["", "a", "a", ""],
  );
});

t.test("the first filter that is not neutral decides, and when narrows a rule", async (t) => {
  const filters = ["log_final", "IgnoreFinal", "ignore", "neutral"].map((action) => ({
    condition: `message == '${action}'`,
    action,
  }));
  const route = await router([
    { when: "contains(message, 'noise')", final: true },
    {
      write_to: "a",
      default_action: "log",
      filters: [...filters, { condition: "message == 'fails' and message", action: "log" }],
    },
    { write_to: "b" },
  ]);
  const messages = ["noise", "log_final", "IgnoreFinal", "ignore", "neutral", "fails"];
  t.strictSame(
    messages.map((message) => route("info", { message })),
    ["", "a", "", "b", "ab", "b"],
  );
});

t.test("no rule hides a gap in a source that the target follows", async (t) => {
  const route = await router([
    { source: "s", min_level: "error", write_to: "a" },
    { source: "t", write_to: "b" },
  ]);
  t.equal(route("warn", { event: "gap", source: "logferry", properties: { source: "s" } }), "a");
  t.equal(route("warn", { event: "gap", source: "logferry", properties: { reason: "power_cut" } }), "ab");
});

t.test("a rule that cannot work is a config error", async (t) => {
  await t.rejects(router([{ write_to: "a, c" }]), /rules.0.write_to: "c" is not a target/);
  await t.rejects(
    router([{ write_to: "a", filters: [{ condition: "true", action: "ignore" }] }]),
    /ignore every record/,
  );
  await t.rejects(router([{ when: "level >" }]), /rules.0.when: column 8/);
});
