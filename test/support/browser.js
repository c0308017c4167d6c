/** Debian's Chromium, and pages of the viewer on a gateway that the test starts. */
import { join } from "node:path";
import { chromium } from "playwright-core";
import { temporaryFolder } from "./folders.js";
import { startGateway } from "./gateway.js";
import { freePort, send } from "./network.js";
import { asText } from "./records.js";

export function launchBrowser() {
  return chromium.launch({ executablePath: "/usr/bin/chromium" });
}

/** A gateway with an API, and a socket for the ESP-IDF lines of the source `radio`. */
export async function startViewedGateway(t, { api, ...config } = {}, options) {
  const socket = join(temporaryFolder(t), "radio.sock");
  const sources = { radio: { type: "unix", path: socket, device: "esp-idf" }, ...config.sources };
  const listen = `127.0.0.1:${await freePort()}`;
  const gateway = await startGateway(t, { ...config, sources, api: { listen, ...api } }, options);
  return Object.assign(gateway, {
    url: `http://${listen}/`,
    socket,
    print: (lines) => send(socket, asText(lines)),
  });
}

/** Gives a page with `requested` (every URL asked for) and `faults` (exceptions and breaches of the CSP). */
export async function openPage(t, browser, url, options) {
  const context = await browser.newContext({ viewport: { width: 1280, height: 720 }, timezoneId: "UTC", ...options });
  t.teardown(() => context.close());
  const page = Object.assign(await context.newPage(), { requested: [], faults: [] });
  page.setDefaultTimeout(60_000);
  page.on("request", (request) => page.requested.push(request.url()));
  page.on("pageerror", (error) => page.faults.push(error.message));
  page.on("console", (message) => /Content.Security|Trusted/i.test(message.text()) && page.faults.push(message.text()));
  await page.goto(url);
  return page;
}
