/* global document, requestAnimationFrame -- used in functions that run in the page */
/** Feeds the binary 5,000 ESP-IDF lines a second, and times the frames of a viewer that follows them. */
import { connect } from "node:net";
import { launchBrowser, openPage, startViewedGateway } from "../support/browser.js";
import { needs } from "../support/debian.js";
import { asText, range } from "../support/records.js";
import { sleep } from "../support/wait.js";

const LINES_A_SECOND = 5000;
const SECONDS = 15;

const { skip } = needs("chromium", "fonts-dejavu-core");
if (skip) {
  console.log(`skipped: ${skip}`);
  process.exit(0);
}

const teardowns = [];
const scope = { teardown: (step) => teardowns.unshift(step) };

function lineOf(number) {
  const [level, tag] = number % 97 === 0 ? ["E", "mqtt"] : number % 13 === 0 ? ["W", "wifi"] : ["I", "sensor"];
  return `${level} (${number}) ${tag}: reading ${number} took ${number % 89} ms on channel ${number % 11}, at ${Date.now()}`;
}

/** Runs in the page. A line carries the time at which it was sent, which gives the lag of the newest on show. */
async function watchFrames(seconds) {
  const frames = [];
  const lags = [];
  const end = performance.now() + seconds * 1000;
  for (let last = performance.now(); last < end;) {
    await new Promise(requestAnimationFrame);
    frames.push(performance.now() - last);
    last = performance.now();
    const newest = document.querySelector("[data-seq]:last-child .message").textContent;
    lags.push(Date.now() - Number(newest.split(" ").at(-1)));
  }
  return { frames, lags };
}

const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor((values.length - 1) * share)];

try {
  const gateway = await startViewedGateway(scope);
  const browser = await launchBrowser();
  scope.teardown(() => browser.close());
  const page = await openPage(scope, browser, gateway.url, { viewport: { width: 1440, height: 900 } });
  const socket = connect(gateway.socket);
  const startedAt = performance.now();
  let sent = 0;
  const feeding = setInterval(() => {
    const due = Math.floor(((performance.now() - startedAt) * LINES_A_SECOND) / 1000) - sent;
    socket.write(asText(range(due, sent).map(lineOf)));
    sent += due;
  }, 10);
  scope.teardown(() => (clearInterval(feeding), socket.destroy()));
  await page.locator(".message", { hasText: "reading" }).first().waitFor();
  await sleep(2000);

  const devtools = await page.context().newCDPSession(page);
  await devtools.send("Performance.enable", { timeDomain: "threadTicks" });
  const { frames, lags } = await page.evaluate(watchFrames, SECONDS);
  const { metrics } = await devtools.send("Performance.getMetrics");
  const busySeconds = metrics.find(({ name }) => name === "TaskDuration").value;
  await devtools.send("HeapProfiler.collectGarbage");
  const { usedSize } = await devtools.send("Runtime.getHeapUsage");
  const pressedAt = performance.now();
  await page.keyboard.press("Space");
  await page.waitForFunction(() => document.querySelector(".pulse.paused"));
  const figures = [
    ["frames a second", frames.length / SECONDS, ">=", 50],
    ["ms between frames, 99th percentile", percentile(frames, 0.99), "<=", 50],
    ["ms from socket to screen, 99th percentile", percentile(lags, 0.99), "<=", 500],
    ["% of a core for the page's main thread", (busySeconds / SECONDS) * 100, "<=", 50],
    ["ms to pause", performance.now() - pressedAt, "<=", 250],
    ["MB of JavaScript heap", usedSize / 1e6, "<=", 20],
  ];
  console.log(`viewer at ${LINES_A_SECOND} lines a second for ${SECONDS} s, in Chromium ${browser.version()}`);
  for (const [name, value, sign, target] of figures) {
    const isMet = sign === ">=" ? value >= target : value <= target;
    console.log(`${value.toFixed(1).padStart(8)} ${name} (target ${sign} ${target})${isMet ? "" : "  MISSED"}`);
    if (!isMet) process.exitCode = 1;
  }
} finally {
  for (const step of teardowns) await step();
}
