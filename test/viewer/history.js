/** A made-up morning on a gateway, posted to an http source so that its records have times of their own. */
import { valueToJson } from "../../dist/record/json.js";
import { startViewedGateway } from "../support/browser.js";
import { freePort } from "../support/network.js";
import { asText, range } from "../support/records.js";

export const MINUTE = 60_000;
/** On the hour, two to three hours ago. */
export const START = (Math.floor(Date.now() / (60 * MINUTE)) - 2) * 60 * MINUTE;
export const at = (minutes) => new Date(START + minutes * MINUTE).toISOString();
export const DUMP = "Guru Meditation Error\nPC : 0x400d8a3e\nBacktrace: 0x400d8a3b:0x3ffc52b0";

/** One record a minute for an hour, every tenth an error; a crash, a boot and a gap in minutes 20, 25 and 45. */
export const MORNING = range(60).flatMap((minute) => {
  const base = { time: at(minute), source: "pump" };
  const events = {
    20: { level: "fatal", event: "crash", message: DUMP, properties: { cause: "LoadProhibited" } },
    25: { level: "info", event: "boot", message: "booted" },
    45: { level: "warn", event: "gap", message: "7 records lost", properties: { reason: "device", lost: 7 } },
  };
  const record = { ...base, level: minute % 10 ? "info" : "error", logger: "motor", message: `minute ${minute}` };
  return events[minute] ? [record, { ...base, ...events[minute] }] : [record];
});

export async function startGatewayWithHistory(t, config) {
  const listen = `127.0.0.1:${await freePort()}`;
  const gateway = await startViewedGateway(t, { ...config, sources: { fleet: { type: "http", listen } } });
  gateway.post = async (records) => {
    const body = asText(records.map(valueToJson));
    const headers = { "content-type": "application/x-ndjson" };
    const response = await fetch(`http://${listen}/`, { method: "POST", headers, body });
    if (!response.ok) throw new Error(await response.text());
  };
  await gateway.post(MORNING);
  return gateway;
}
