/** Syslog and `network` on streams that acknowledge nothing, and the sizes that rsyslog takes. */
import { readdirSync } from "node:fs";
import { createServer } from "node:net";
import { createServer as createTlsServer } from "node:tls";
import t from "tap";
import { runFolder } from "../../../dist/journal/folders.js";
import { createCertificates } from "../../support/certificates.js";
import { checkConnect } from "../../support/check-connect.js";
import { needs } from "../../support/debian.js";
import { freePort } from "../../support/network.js";
import { range } from "../../support/records.js";
import { createRsyslog, RSYSLOG_PACKAGES } from "../../support/upstreams/rsyslog.js";
import { clientTls, startSender } from "../../support/upstreams/sender.js";
import { switchable } from "../../support/upstreams/wire.js";
import { waitFor } from "../../support/wait.js";

t.jobs = 3;

const hasSavedRepeats = ({ store }) =>
  readdirSync(runFolder(store)).includes(`state-${Buffer.from("target/up/repeats").toString("base64url")}`);

const MEANWHILE = {
  "": () => {},
  " across a stop": (gateway) => gateway.agent.stop().then(() => gateway.start()),
  " across a kill": (gateway) => gateway.agent.stop("SIGKILL").then(() => gateway.start()),
};

for (const secure of [false, true]) {
  for (const [across, meanwhile] of Object.entries(MEANWHILE)) {
    const title = `a ${secure ? "TLS" : "TCP"} peer that stops reading, and then dies, costs no record${across}`;
    t.test(title, needs("openssl"), async (t) => {
      const { ca, server } = createCertificates(t);
      const [port, total] = [await freePort(), 8000];
      const [stalled, received] = [[], new Set()];
      let isReading = false;
      const serve = (socket) => {
        socket.on("error", () => {});
        if (!isReading) return stalled.push(socket.pause());
        let rest = "";
        socket.setEncoding("utf8").on("data", (text) => {
          const lines = (rest + text).split("\n");
          rest = lines.pop();
          for (const line of lines) received.add(/line (\d+)/.exec(line)[1]);
        });
      };
      await switchable(t, secure ? createTlsServer(server, serve) : createServer(serve), port).up();
      // A killed agent has had no failed write to warn it.
      const isKilled = across.includes("kill");
      const timeout = isKilled ? "150s" : "1s";
      const target = { type: "syslog", address: `localhost:${port}`, framing: "newline", timeout };
      const gateway = await startSender(t, { up: { ...target, tls: secure && { ca: ca.certFile } } });
      await gateway.log(range(total).map((number) => `line ${number} ${"x".repeat(150)}`));
      await waitFor("a long stall", () => (isKilled ? hasSavedRepeats(gateway) : stalled.length >= 3));
      const { delivered } = (await gateway.status()).targets.up;
      t.ok(delivered <= 1000, `${delivered} count as delivered`);
      await meanwhile(gateway);
      isReading = true;
      for (const socket of stalled) socket.destroy();
      await waitFor("the last record", () => received.has(`${total - 1}`));
      t.equal(received.size, total);
    });
  }
}

t.test(
  "what was on its way when the peer closed in order goes again, with no new record to take it along",
  async (t) => {
    const port = await freePort();
    let [connections, received] = [0, ""];
    const serve = (socket) => {
      if (++connections > 1) return socket.on("data", (text) => (received += text));
      socket.on("data", (text) => text.includes("passed over") && setTimeout(() => socket.end(), 200));
    };
    await switchable(t, createServer(serve), port).up();
    const gateway = await startSender(t, { up: { type: "syslog", address: `127.0.0.1:${port}` } });
    await gateway.log(["first", "passed over"]);
    await waitFor("the repeat", () => received.includes("passed over")).catch(() => {});
    t.match(received, "passed over");
  },
);

t.test("a kill just after a flood into a hung rsyslog costs at most a batch", needs(...RSYSLOG_PACKAGES), async (t) => {
  const rsyslog = await createRsyslog(t, "tcp");
  await rsyslog.up();
  const gateway = await startSender(t, { up: { type: "syslog", address: `127.0.0.1:${rsyslog.port}` } });
  const flood = (name, count) => gateway.log(range(count).map((number) => `${name} ${number} ${"x".repeat(60)}`));
  await flood("warm", 50_000);
  await gateway.waitForDrain("up");
  await waitFor("rsyslog to catch up", () => rsyslog.texts().length >= 50_000);
  rsyslog.process.child.kill("SIGSTOP");
  await flood("line", 20_000);
  await gateway.waitForTarget("up", "a full buffer", ({ delivered }) => delivered > 50_000);
  await gateway.agent.stop("SIGKILL");
  await rsyslog.down("SIGKILL");
  await rsyslog.up();
  await gateway.start();
  await gateway.log(["end"]);
  await waitFor("the end", () => rsyslog.texts().includes("end"));
  const lost = 20_000 - new Set(rsyslog.texts().filter((text) => text.startsWith("line"))).size;
  t.ok(lost <= 1000, `${lost} were lost`);
});

for (const [total, across] of [
  [20_000, ""],
  [20_000, " across a stop"],
  [3000, " across a stop"],
  [100, " across a stop"],
  [100, ""],
]) {
  const title = `rsyslog that hangs after a flood, with a grown buffer, costs none of ${total} records${across}`;
  t.test(title, needs(...RSYSLOG_PACKAGES), async (t) => {
    const rsyslog = await createRsyslog(t, "tcp");
    await rsyslog.up();
    const gateway = await startSender(t, { up: { type: "syslog", address: `127.0.0.1:${rsyslog.port}` } });
    const linesOf = (name, count) => range(count).map((number) => `${name} ${number}`);
    await gateway.log(linesOf("flood", 20_000));
    await waitFor("the flood", () => rsyslog.texts().length >= 20_000);
    const before = (await gateway.waitForDrain("up")).targets.up.delivered;
    rsyslog.process.child.kill("SIGSTOP");
    await gateway.log(linesOf("line", total));
    let last = { delivered: before };
    await gateway.waitForTarget("up", "a standstill", ({ delivered }) => {
      if (delivered > last.delivered) last = { delivered, at: Date.now() };
      return Date.now() - last.at > 1000;
    });
    await MEANWHILE[across](gateway);
    await rsyslog.down("SIGKILL");
    await rsyslog.up();
    const arrived = () => new Set(rsyslog.texts().filter((text) => text.startsWith("line"))).size;
    await waitFor("the rest, with no new record to take it along", () => arrived() === total).catch(() => {});
    t.equal(arrived(), total);
  });
}

t.test(
  "a fallback group's first member gets what it had not read, once it is back",
  needs(...RSYSLOG_PACKAGES),
  async (t) => {
    const [main, spare] = [await createRsyslog(t, "tcp"), await createRsyslog(t, "tcp")];
    await Promise.all([main.up(), spare.up()]);
    const member = ({ port }) => ({ type: "syslog", address: `127.0.0.1:${port}` });
    const gateway = await startSender(t, {
      up: { type: "fallback", targets: ["a", "b"] },
      a: member(main),
      b: member(spare),
    });
    main.process.child.kill("SIGSTOP");
    await gateway.log(["unread"]);
    await gateway.waitForTarget("up", "the first", ({ delivered }) => delivered === 1);
    await main.down("SIGKILL");
    await gateway.log(["later"]);
    await waitFor("the spare", () => spare.texts().includes("later"));
    await main.up();
    await waitFor("the repeat", () => main.texts().length > 0);
    t.strictSame([main.texts(), spare.texts()], [["unread"], ["later"]]);
  },
);

t.test("a restart doubles nothing for a peer that reads", needs(...RSYSLOG_PACKAGES), async (t) => {
  const rsyslog = await createRsyslog(t, "tcp");
  await rsyslog.up();
  const gateway = await startSender(t, { up: { type: "syslog", address: `127.0.0.1:${rsyslog.port}` } });
  await gateway.log(["one"]);
  await waitFor("the first", () => rsyslog.texts().length > 0);
  await gateway.waitForDrain("up");
  await MEANWHILE[" across a stop"](gateway);
  await gateway.log(["two"]);
  await waitFor("the second", () => rsyslog.texts().includes("two"));
  t.strictSame(rsyslog.texts(), ["one", "two"]);
});

for (const [protocol, more] of [
  ["tcp"],
  ["tcp", { framing: "newline" }],
  ["tls"],
  ["relp"],
  ["udp", { max_message_size: 8096 }],
]) {
  const title = `rsyslog at its defaults keeps all of a long trace by ${protocol} ${JSON.stringify(more ?? {})}`;
  t.test(title, needs("openssl", ...RSYSLOG_PACKAGES), async (t) => {
    const certificates = protocol === "tls" ? createCertificates(t) : undefined;
    const rsyslog = await createRsyslog(t, protocol, { certificates, escapes: true });
    await rsyslog.up();
    const up = {
      type: "syslog",
      address: `127.0.0.1:${rsyslog.port}`,
      protocol,
      tls: certificates && clientTls(certificates),
      ...more,
    };
    t.match((await checkConnect(t, { up })).said.up, /^ok/);
    const gateway = await startSender(t, { up });
    const trace = range(1500)
      .map((number) => `\tat é${number}`)
      .join("\n");
    await gateway.log([{ message: trace, properties: { note: "a\n".repeat(700) } }, "end"]);
    await waitFor("the end", () => rsyslog.texts().includes("end"));
    const parts = rsyslog
      .messages()
      .slice(0, -1)
      .map(({ msg }) => msg.replace("\ufeff", ""));
    t.equal(parts.join("").replaceAll("#012", "\n").replaceAll("#011", "\t"), trace, "and the probe left no message");
  });
}
