import { once } from "node:events";
import { simpleParser } from "mailparser";
import { SMTPServer } from "smtp-server";
import { freePort } from "./network.js";

/** A mail server on loopback. `mails` holds what it took; `refuse(mail)` may give a code, or `{ responseCode, message }`, to turn one down with. */
export async function createMailServer(t, { refuse, down = false, ...options } = {}) {
  const port = await freePort();
  const mails = [];
  const server = new SMTPServer({
    authOptional: !options.onAuth,
    disabledCommands: options.key ? [] : ["STARTTLS"],
    disableReverseLookup: true,
    closeTimeout: 100,
    ...options,
    async onData(stream, { envelope, secure, user }, done) {
      const parsed = await simpleParser(stream).catch(() => undefined);
      if (!parsed) return done(new Error("cut short"));
      const mail = {
        ...parsed,
        recipients: envelope.rcptTo.map((to) => to.address),
        secure,
        user,
      };
      const refusal = refuse?.(mail);
      if (!refusal) mails.push(mail);
      const answer = typeof refusal === "number" ? { responseCode: refusal } : refusal;
      done(refusal ? Object.assign(new Error("turned down"), answer) : null);
    },
  });
  // A client that distrusts the certificate hangs up, which is an error to the server.
  server.on("error", () => {});
  const up = () => once(server.listen(port, "127.0.0.1"), "listening");
  t.teardown(() => new Promise((resolve) => server.close(resolve)));
  if (!down) await up();
  return { port, url: `${options.secure ? "smtps" : "smtp"}://127.0.0.1:${port}`, mails, up };
}
