/* global document, getComputedStyle, innerWidth -- used in functions that run in the page */
import { readFileSync, renameSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { valueToJson } from "../../dist/record/json.js";
import { launchBrowser, openPage, startViewedGateway } from "../support/browser.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { parseLines } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { withOddKeys } from "../support/odd-keys.js";
import { bulkyLines, numberedLines, sameList } from "../support/records.js";
import { waitFor } from "../support/wait.js";
import { at, DUMP, MINUTE, START, startGatewayWithHistory } from "./history.js";

const messages = (page) => page.locator(".message").allTextContents();
const line = (page, text) => page.locator(".line", { has: page.getByText(text, { exact: true }) });
const button = (page, name) => page.getByRole("button", { name, exact: true });
const waitForState = (page, state) => page.locator(`.pulse.${state}`).waitFor();
const parameters = (page) => Object.fromEntries(new URL(page.url()).searchParams);
const scrollTo = (page, top) => page.locator(".log").evaluate((log, top) => void (log.scrollTop = top), top);

async function shows(t, page, wanted, title) {
  await waitFor(title, async () => String(await messages(page)) === String(wanted), 30_000).catch(() => {});
  sameList(t, await messages(page), wanted, title);
}

t.setTimeout(280_000);

t.test("in Chromium", { ...needs("chromium", "fonts-dejavu-core"), timeout: 280_000 }, async (t) => {
  const browser = await launchBrowser();
  t.teardown(() => browser.close());
  const nowhere = `http://127.0.0.1:${await freePort()}/`;
  const morning = await startGatewayWithHistory(t, { targets: { cloud: { type: "http", url: nowhere } } });
  const open = async (t, url, options) => {
    const page = await openPage(t, browser, url, options);
    await page.locator(".line, .sign-in, .problem").first().waitFor();
    return page;
  };

  await t.test("the tail opens on the last 300 records, follows, pauses and scrolls back with no hole", async (t) => {
    const gateway = await startViewedGateway(t);
    await gateway.print(numberedLines(2000));
    await gateway.waitForReceived("radio", 2000);
    const page = await open(t, `${gateway.url}?source=radio&grep=^line`);
    await shows(t, page, numberedLines(300, 1700), "the last 300");
    await gateway.print(numberedLines(5, 2000));
    await shows(t, page, numberedLines(300, 1705), "live records push the oldest out");

    await page.keyboard.press("Space");
    await waitForState(page, "paused");
    await gateway.print(numberedLines(400, 2005));
    await gateway.waitForReceived("radio", 2405);
    await scrollTo(page, 0);
    await shows(t, page, numberedLines(600, 1405), "paused, it gains only the page before");
    const fromTop = (await line(page, "line 1705").boundingBox()).y - (await page.locator(".log").boundingBox()).y;
    t.ok(fromTop >= 0 && fromTop < 80, `what was in view stays there (${fromTop}px)`);
    await scrollTo(page, 1e6);
    await shows(t, page, numberedLines(900, 1405), "scrolling down fetches what came meanwhile");
    for (const first of [1105, 805, 505]) {
      await scrollTo(page, 0);
      await line(page, `line ${first}`).waitFor();
    }
    await shows(t, page, numberedLines(1500, 505), "the window has a bound");

    await page.keyboard.press("End");
    await shows(t, page, numberedLines(300, 2105), "back at the live end");
    await page.locator(".log").hover();
    await page.mouse.wheel(0, -200);
    await waitForState(page, "paused");
    await waitFor("scrolling down to go live again", async () => {
      await page.mouse.wheel(0, 400);
      return page.locator(".pulse.live").isVisible();
    });

    const setHidden = (value) =>
      page.evaluate((value) => {
        Object.defineProperty(document, "hidden", { value, configurable: true });
        document.dispatchEvent(new Event("visibilitychange"));
      }, value);
    await Promise.all([
      page.waitForEvent("requestfailed", (request) => request.url().includes("follow")),
      setHidden(true),
    ]);
    await gateway.print(numberedLines(2, 2405));
    await setHidden(false);
    await shows(t, page, numberedLines(300, 2107), "a hidden tab hangs up, and catches up when shown");

    await gateway.agent.stop();
    await waitForState(page, "reconnecting");
    await gateway.start();
    await gateway.print(numberedLines(3, 2407));
    await shows(t, page, numberedLines(300, 2110), "a restart of the agent leaves no hole or repeat");
    t.strictSame(page.faults, []);
  });

  await t.test("filters live in the URL, and a wrong one says why", async (t) => {
    const page = await open(t, morning.url);
    await page.getByLabel("Level").selectOption("error");
    await page.getByLabel("Search").fill("minute [12]");
    await page.keyboard.press("Enter");
    await shows(t, page, ["minute 10", "minute 20"], "both apply");
    t.strictSame(parameters(page), { level: "error", grep: "minute [12]" });
    await page.reload();
    await shows(t, page, ["minute 10", "minute 20"], "after a reload");
    t.equal(await page.getByLabel("Search").inputValue(), "minute [12]");
    await page.goBack();
    await line(page, "minute 50").waitFor();
    t.equal(await page.getByLabel("Search").inputValue(), "", "the back button undoes one");

    await page.getByLabel("Search").fill("(");
    await page.keyboard.press("Enter");
    t.match(await page.getByRole("alert").textContent(), /grep/);
    t.equal(await page.getByLabel("Search").getAttribute("aria-invalid"), "true");
    await page.getByLabel("Search").fill("minute 30");
    await page.keyboard.press("Enter");
    t.equal(await page.locator("mark").textContent(), "minute 30");
    for (const key of ["Escape", "k", "c"]) await page.keyboard.press(key);
    await line(page, "minute 31").waitFor();
    t.equal(await page.locator(".selected .message").textContent(), "minute 30", "a match opens among its neighbours");
    await page.context().grantPermissions(["clipboard-read"]);
    await button(page, "Copy link").click();
    t.equal(await page.evaluate(() => navigator.clipboard.readText()), page.url());

    await button(page, "More filters").click();
    await page.getByRole("textbox", { name: "Where" }).fill("length(message) > 20");
    await page.keyboard.press("Enter");
    await shows(t, page, ["Guru Meditation Error"], "a condition");
  });

  await t.test("a drag on the histogram zooms, and a crash's mark opens its dump", async (t) => {
    const page = await open(t, `${morning.url}?since=${at(0)}&until=${at(59.99)}`);
    await button(page, `1 boot at ${at(25).slice(0, 19).replace("T", " ")}`).waitFor();
    t.match(await page.locator(".legend").textContent(), /63 records.*55 info.*1 warn.*6 error.*1 fatal/);
    const colours = await page.locator("canvas").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
      return [...new Set(new Uint32Array(data.buffer))].map((pixel) => pixel.toString(16));
    });
    t.ok(colours.includes("ffe8a67e") && colours.includes("ff3c41e0"), "info and error bars are painted");
    const { x, y, width } = await page.locator(".surface").boundingBox();
    await page.mouse.move(x + (width * 18.2) / 60, y + 50);
    await page.mouse.down();
    await page.mouse.move(x + (width * 21.7) / 60, y + 50);
    await page.mouse.up();
    await shows(t, page, ["minute 18", "minute 19", "minute 20", "Guru Meditation Error", "minute 21"], "zoomed");
    t.strictSame(parameters(page), { since: at(18), until: new Date(START + 22 * MINUTE - 1).toISOString() });

    await page.locator(".marks button.crash").click();
    t.equal(await page.locator(".selected pre").textContent(), DUMP);
    t.match(await page.locator(".selected .properties").textContent(), /^causeLoadProhibitedsignature[0-9a-f]{16}$/);
    t.equal(await page.locator(".row.gap .text").textContent(), "gap7 records lost", "a gap stands out");
    const colourOf = (text) => page.getByText(text, { exact: true }).evaluate((it) => getComputedStyle(it).color);
    t.not(await colourOf("minute 10"), await colourOf("minute 11"), "levels have colours");
    t.strictSame(page.faults, []);
  });

  await t.test("a hole in the journal is marked whatever the filter, and opens with its whole count", async (t) => {
    const gateway = await startViewedGateway(t, { store: { max_size: "1MB" } });
    await gateway.print(bulkyLines(40_000));
    await gateway.waitForReceived("radio", 40_000);
    // A restart settles what is kept.
    await gateway.agent.stop();
    await gateway.start();
    const [gap] = await gateway.logs("--event", "gap");
    const page = await open(t, `${gateway.url}?since=1h&source=radio`);
    await page.locator(".marks button.gap").first().click();
    t.ok(gap.properties.lost > 1000);
    t.equal(await page.locator(".selected .message").textContent(), gap.message);
  });

  await t.test(
    "when a gateway that booted in 1970 gets the time, what is on show is re-dated",
    needs("libfaketime"),
    async (t) => {
      const file = join(temporaryFolder(t), "clock");
      writeFileSync(file, `-${Math.floor(Date.now() / 1000) - 3600}`);
      const env = {
        LD_PRELOAD: "/usr/$LIB/faketime/libfaketimeMT.so.1",
        FAKETIME_TIMESTAMP_FILE: file,
        FAKETIME_NO_CACHE: "1",
        FAKETIME_DONT_FAKE_MONOTONIC: "1",
      };
      const gateway = await startViewedGateway(t, {}, { env });
      await gateway.print(["early"]);
      const page = await open(t, gateway.url);
      t.match(await line(page, "early").textContent(), /^1970-01-01 01:0/);
      await page.locator(".legend b").waitFor();
      writeFileSync(`${file}.new`, "+0");
      renameSync(`${file}.new`, file);
      await gateway.print(["late"]);
      await line(page, "late").waitFor();
      t.notMatch(await line(page, "early").textContent(), /^1970/);
      const count = (await gateway.logs()).length;
      await page.locator(".legend b", { hasText: `${count} records` }).waitFor();
      t.match(await page.locator(".hint").textContent(), /^\d+m?s bars/, "the histogram does not span the decades");
    },
  );

  await t.test("downloads are what logs prints for the same filters", async (t) => {
    const page = await open(t, `${morning.url}?level=error`);
    for (const [label, format] of [
      ["Text", "text"],
      ["JSON", "json"],
      ["CSV", "csv"],
    ]) {
      await button(page, "Download").click();
      const [download] = await Promise.all([page.waitForEvent("download"), button(page, label).click()]);
      const saved = readFileSync(await download.path(), "utf8");
      t.equal(saved, (await morning.cli("logs", "--level", "error", "--format", format)).stdout, label);
      if (format === "json") t.equal(parseLines(saved).length, 7);
    }
  });

  await t.test("the panel shows sources, queues and flash; keys and themes work", async (t) => {
    const { targets } = await morning.waitForStatus("a retry", ({ targets }) => targets.cloud.state === "retrying");
    const page = await open(t, morning.url, { colorScheme: "dark" });
    const card = (name) => page.locator(".card", { has: page.getByText(name, { exact: true }) }).textContent();
    t.match(await card("fleet"), /received 63/);
    t.match(await card("cloud"), new RegExp(`retrying.*queued ${targets.cloud.queued}.*ECONNREFUSED`));
    t.match(await card("journal"), /used .* of 64MB.*written today/);
    t.equal(await page.locator(".badge").textContent(), "1", "only the target is in trouble");

    const background = () => page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    t.equal(await background(), "rgb(14, 18, 24)", "dark with the system");
    await page.keyboard.press("t");
    await page.reload();
    await line(page, "minute 59").waitFor();
    t.equal(await background(), "rgb(255, 255, 255)", "light once chosen");
    for (const key of ["p", "p", "j", "Enter"]) await page.keyboard.press(key);
    t.equal(await page.locator(".selected:has(.details) .message").textContent(), "minute 46");
    await page.keyboard.press("6");
    await shows(t, page, ["Guru Meditation Error"], "a digit picks the level");
  });

  await t.test("on a phone nothing overflows, and a tap unfolds", async (t) => {
    const phone = { viewport: { width: 360, height: 740 }, isMobile: true, hasTouch: true };
    const page = await open(t, `${morning.url}?level=error`, phone);
    await line(page, "Guru Meditation Error").tap();
    t.equal(await page.locator(".details pre").textContent(), DUMP);
    t.strictSame(await page.evaluate(() => [innerWidth, document.documentElement.scrollWidth]), [360, 360]);
    await page.locator(".legend b").waitFor();
    const { x, y, width } = await page.locator(".surface").boundingBox();
    let timestamp = Date.now() / 1000;
    const devtools = await page.context().newCDPSession(page);
    for (const [type, share] of [["touchStart", 0.1], ["touchMove", 0.2], ["touchMove", 0.3], ["touchEnd"]]) {
      await devtools.send("Input.dispatchTouchEvent", {
        type,
        timestamp: (timestamp += 0.008),
        touchPoints: share ? [{ x: x + width * share, y: y + 40 }] : [],
      });
    }
    await page.waitForURL(/until=/);
    const { since, until } = parameters(page);
    t.ok(Date.parse(until) - Date.parse(since) > 20 * MINUTE, "a finger's quick drag zooms");
    await button(page, "Status").tap();
    await page.getByText("written today").waitFor();
  });

  await t.test("odd keys are shown like any other, and so is a count of repeats", async (t) => {
    const gateway = await startGatewayWithHistory(t);
    const properties = { ...withOddKeys(() => withOddKeys(() => 1)), repeated: 7 };
    await gateway.post([{ message: "odd", source: "__proto__", logger: "constructor", properties }]);
    const page = await open(t, `${gateway.url}?logger=constructor`);
    await line(page, "odd").click();
    await page.locator(".properties").waitFor();
    t.strictSame(await page.locator(".properties dt").allTextContents(), Object.keys(properties));
    t.strictSame(
      JSON.parse(await page.locator(".properties dd").nth(2).textContent()),
      withOddKeys(() => 1),
    );
    t.equal(await page.locator(".folded").textContent(), "repeated 7×");
  });

  await t.test("a token stays out of URLs, and a device's text stays text", async (t) => {
    const token = "viewer-test-token-0123456789";
    const path = join(temporaryFolder(t), "apps.sock");
    const sources = { apps: { type: "unix", path, device: "json" } };
    const gateway = await startViewedGateway(t, { sources, api: { tokens: [{ token, role: "read" }] } });
    const markup = '<b id="bold">bold</b> &amp; <img src="picture.png">';
    const properties = { [markup]: markup, id: 18446744073709551615n };
    await send(path, `${valueToJson({ message: `${markup} \u202e`, logger: "<i>", ...properties })}\n`);
    const page = await open(t, `${gateway.url}?grep=bold`);
    await page.getByLabel("Token").fill("wrong");
    await page.keyboard.press("Enter");
    await page.getByRole("alert").waitFor();
    await page.getByLabel("Token").fill(token);
    await page.keyboard.press("Enter");
    await shows(t, page, [`${markup} \\u202e`], "signed in");
    await page.reload();
    await page.locator(".line").click();
    t.strictSame(await page.locator(".properties :is(dt, dd)").allTextContents(), [
      markup,
      markup,
      "id",
      "18446744073709551615",
    ]);
    t.equal(await page.locator(".log :is(b, i, img)").count(), 0);
    t.strictSame(
      [page.url(), ...page.requested].filter((url) => url.includes(token) || !url.startsWith(gateway.url)),
      [],
      "no request has the token or goes elsewhere",
    );
    t.strictSame(page.faults, []);
    await button(page, "Sign out").click();
    await page.reload();
    await page.getByLabel("Token").waitFor();
  });
});
