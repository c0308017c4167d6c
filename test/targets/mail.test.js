import t from "tap";
import { createCertificates } from "../support/certificates.js";
import { needs } from "../support/debian.js";
import { startGateway } from "../support/gateway.js";
import { freePort, send } from "../support/network.js";
import { createMailServer } from "../support/smtp.js";
import { configWith, openTarget, record } from "../support/targets.js";
import { waitFor } from "../support/wait.js";

const mailTo = ({ url }, options) => ({
  type: "mail",
  url,
  from: "gw@example.com",
  to: "ops@example.com",
  layout: "${message}",
  subject: "${message}",
  ...options,
});
const onAuth = ({ username, password }, _, done) =>
  password === "hunter2" ? done(null, { user: username }) : done(new Error("no"));

t.test("sends a batch as one digest, named after its worst record", async (t) => {
  const server = await createMailServer(t);
  const target = await openTarget(
    t,
    mailTo(server, { header: "head", footer: "foot", cc: ["b@example.com"], bcc: "c@example.com" }),
  );
  const batch = [record("a"), record("wörst", { level: "error" }), record("c")];
  await target.send(...batch);
  await target.send(...batch);
  const [mail, repeat] = server.mails;
  t.strictSame([mail.subject, mail.text], ["wörst (+2 more)", "head\na\nwörst\nc\nfoot\n"]);
  t.strictSame(mail.recipients, ["ops@example.com", "b@example.com", "c@example.com"]);
  t.equal(mail.bcc, undefined);
  t.equal(repeat.messageId, mail.messageId);
});

t.test("keeps a record's text as text in the subject and the body", async (t) => {
  const server = await createMailServer(t);
  const target = await openTarget(t, mailTo(server));
  await target.send("x\r\nBcc: other@example.com\r\n.\r\n=?utf-8?B?Cg==?=\x1b");
  const [mail] = server.mails;
  t.strictSame(mail.recipients, ["ops@example.com"]);
  t.equal(mail.subject, "x Bcc: other@example.com . = ?utf-8?B?Cg== ?=\\x1b");
  t.equal(mail.text, "x\nBcc: other@example.com\n.\n=?utf-8?B?Cg==?=\\x1b\n");
  await t.rejects(configWith({ out: mailTo(server, { to: "${logger}@example.com" }) }), /cannot be a layout/);
});

t.test("tells an outage from a mail that is too large or refused", async (t) => {
  const target = await openTarget(t, mailTo(await createMailServer(t, { refuse: (mail) => Number(mail.subject) })));
  await t.rejects(target.send("451"), { failure: "retry" });
  await t.rejects(target.send("552"), { failure: "too_large" });
  await t.rejects(target.send("554"), { failure: "refused" });
});

t.test("blames no record for a fault of the server's own", async (t) => {
  const refuse = () => ({ responseCode: 552, message: "5.2.2 mailbox full" });
  await t.rejects((await openTarget(t, mailTo(await createMailServer(t, { refuse })))).send("a"), { failure: "retry" });
});

t.test("a recipient who is put off gets the mail later, and no other gets it twice", async (t) => {
  const answers = { "late@example.com": 450, "gone@example.com": 550 };
  const onRcptTo = ({ address }, _, done) =>
    done(answers[address] && Object.assign(new Error("no"), { responseCode: answers[address] }));
  const server = await createMailServer(t, { onRcptTo });
  const target = await openTarget(t, mailTo(server, { cc: Object.keys(answers) }));
  const [a, b] = [record("a"), record("b")];
  await t.rejects(target.send(a), { failure: "retry", message: /late@example.com \(450/ });
  await t.rejects(target.send(a, b), { failure: "retry" });
  delete answers["late@example.com"];
  await target.send(a, b);
  t.strictSame(
    server.mails.map(({ recipients, text }) => `${recipients} ${text}`),
    ["ops@example.com a\n", "ops@example.com b\n", "late@example.com a\nb\n"],
  );
  t.match(target.diagnostics[0], /not for gone@example.com \(550/);

  const probe = async (options) => (await openTarget(t, mailTo(server, options))).probe(new AbortController().signal);
  t.match(await probe(), /takes mail/);
  await t.rejects(probe({ cc: "gone@example.com" }), /550.*check the target's from and to/);
  t.equal(server.mails.length, 3, "a probe sends no mail");
});

t.test("logs in over TLS, and only to a server that it trusts", needs("openssl"), async (t) => {
  const {
    ca,
    server: { key, cert },
  } = createCertificates(t);
  const [auth, tls] = [{ username: "gw", password: "hunter2" }, { ca: ca.certFile }];
  for (const secure of [false, true]) {
    const server = await createMailServer(t, { key, cert, secure, onAuth });
    const sendWith = async (options) => (await openTarget(t, mailTo(server, options))).send("a");
    await t.rejects(sendWith({ auth }), { failure: "retry", message: /certificate/ });
    await t.rejects(sendWith({ tls, auth: { ...auth, password: "wrong" } }), {
      failure: "retry",
      message: /check the target's auth/,
    });
    await sendWith({ tls, auth });
    t.strictSame(
      server.mails.map(({ user, secure }) => [user, secure]),
      [["gw", true]],
    );
  }
  const plain = await openTarget(t, mailTo(await createMailServer(t), { tls }));
  await t.rejects(plain.send("a"), { failure: "retry", message: /STARTTLS/ });
});

t.test("the binary holds mail until the server is back", async (t) => {
  const [server, port] = [await createMailServer(t, { down: true }), await freePort()];
  const gateway = await startGateway(t, {
    sources: { apps: { type: "tcp", listen: port, device: "plain" } },
    targets: { mail: mailTo(server, { batch: { delay: "50ms" }, retry: { delay: "50ms", max_delay: "200ms" } }) },
  });
  await send(port, "first\nsecond\n");
  await gateway.waitForStatus("a retry", ({ targets }) => /ECONNREFUSED/.test(targets.mail.last_error));
  await server.up();
  await waitFor("the mail", () => server.mails.length > 0);
  t.match(server.mails[0].text, /first\nsecond\n/);
});
