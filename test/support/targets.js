/** Makes targets from a config and hands them batches, with no agent around them. */
import { readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { gunzipSync } from "node:zlib";
import { stringify } from "yaml";
import { readConfig } from "../../dist/agent/config.js";
import { ConfigDocument } from "../../dist/config/document.js";
import { systemClock } from "../../dist/platform/clock.js";
import { createRecord } from "../../dist/record/record.js";

let lastSeq = 0;

export function record(message, { time = "2024-03-05T14:07:09.123Z", source = "radio", ...fields } = {}) {
  const draft = { level: "info", message, ...fields };
  return createRecord(draft, source, Date.parse(time), "gw-test", "9f2c41d07a6be385", ++lastSeq);
}

/** Relative paths start at `folder`. */
export function configWith(targets, { folder = ".", ...more } = {}) {
  const written = { sources: { apps: { type: "tcp", listen: 0 } }, time: { zone: "utc" }, targets, ...more };
  return readConfig(new ConfigDocument(join(folder, "logferry.yaml"), stringify(written)));
}

/** Opens the target `out`. Its `send` writes one batch, and `diagnostics` holds what it has said. */
export async function openTarget(t, out, { others, now, ...more } = {}) {
  const config = await configWith({ out, ...others }, more);
  const diagnostics = [];
  const create = async (name) => {
    const { definition, options } = config.targets.find((target) => target.name === name);
    const target = await definition.create(options, {
      name,
      host: "gw-test",
      clock: now ? { ...systemClock, now: () => Date.parse(now) } : systemClock,
      diagnose: (message) => diagnostics.push(message),
      saved: () => ({ get() {}, set() {} }),
      createMember: create,
    });
    return { target, timeoutMs: options.timeout };
  };
  const { target } = await create("out");
  t.teardown(() => target.close?.());
  const asRecord = (item) => (typeof item === "string" ? record(item) : item);
  const send = (...items) => target.write(items.map(asRecord), new AbortController().signal, () => {});
  return Object.assign(target, { send, diagnostics });
}

/** Every file below the folder, with its text. Gzip is unpacked. */
export function filesIn(folder) {
  const read = (name) => (name.endsWith(".gz") ? gunzipSync : Buffer.from)(readFileSync(join(folder, name))).toString();
  const names = readdirSync(folder, { recursive: true }).filter((name) => statSync(join(folder, name)).isFile());
  return Object.fromEntries(names.sort().map((name) => [name, read(name)]));
}
