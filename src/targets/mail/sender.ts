/** Sends a batch as one mail, over a connection of its own. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import { createTransport, type Transporter } from "nodemailer";
import { withoutBrackets } from "../../config/options.js";
import { readTlsOptions } from "../../config/tls.js";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { LEVEL_RANK } from "../../record/level.js";
import { printable } from "../../record/printable.js";
import type { LogRecord } from "../../record/record.js";
import { credentialsOf, loginOf } from "../net/options.js";
import { textFormat } from "../text-options.js";
import type { MailOptions } from "./options.js";

const MAX_SUBJECT_LENGTH = 200;

/** One line of plain text. A mail reader would decode `=?…?=` into whatever it holds. */
function asHeaderText(text: string): string {
  const line = printable(
    text
      .slice(0, MAX_SUBJECT_LENGTH * 10)
      .replace(/\s+/g, " ")
      .trim(),
  ).replaceAll("=?", "= ?");
  const characters = [...line];
  return characters.length > MAX_SUBJECT_LENGTH ? `${characters.slice(0, MAX_SUBJECT_LENGTH).join("")}…` : line;
}

function failureOf(error: unknown): TargetError {
  const { responseCode = 0, command } = error as { responseCode?: number; command?: string };
  const mends: Record<string, string> = {
    EAUTH: ": check the target's auth",
    EENVELOPE: ": check the target's from and to",
    ETLS: ": check the target's tls and starttls",
  };
  const message = errorMessage(error) + (mends[errorCode(error) ?? ""] ?? "");
  if (command !== "DATA" || responseCode < 500) return new TargetError("retry", message);
  return new TargetError(responseCode === 552 ? "too_large" : "refused", message);
}

export function createMailSender(options: MailOptions, context: TargetContext): Target {
  const { url, auth, tls, starttls, from, to, cc, bcc } = options;
  const format = textFormat(options, context);
  const secure = url.protocol === "smtps:";
  const host = withoutBrackets(url.hostname);
  const port = Number(url.port) || (secure ? 465 : 25);
  const user = auth.username ?? credentialsOf(url).username;
  let wireBytes = 0;

  function transportOver(connection: Socket): Transporter {
    const isLoopback = /^(?:127\.|::1$)/.test(connection.remoteAddress ?? "");
    return createTransport({
      connection,
      host,
      port,
      secure,
      tls: readTlsOptions(tls),
      ignoreTLS: starttls === "never",
      // A password does not leave the machine in the clear unless the config says so.
      requireTLS: starttls === "required" || (starttls === "auto" && (tls !== undefined || (!!user && !isLoopback))),
      auth: user ? { user, pass: loginOf(url, auth).password } : undefined,
    });
  }

  /** The socket is ours, since nodemailer takes no signal. */
  async function withServer<T>(signal: AbortSignal, use: (transport: Transporter) => Promise<T>): Promise<T> {
    const socket = connect({ host, port, signal }).on("error", () => {});
    try {
      await once(socket, "connect");
      return await use(transportOver(socket));
    } catch (error) {
      throw failureOf(error);
    } finally {
      wireBytes += socket.bytesRead + socket.bytesWritten;
      socket.destroy();
    }
  }

  return {
    wireBytes: () => wireBytes,
    probe: (signal) =>
      withServer(signal, (transport) => transport.verify()).then(() => (user ? "logged in" : "the server answers")),
    async write(records: readonly LogRecord[], signal) {
      const [first, last] = [records[0]!, records.at(-1)!];
      const worst = records.reduce((a, b) => (LEVEL_RANK[b.level] > LEVEL_RANK[a.level] ? b : a));
      const lines = [format.header?.(), ...records.map(format.render), format.footer?.()];
      const mail = {
        from,
        to,
        cc,
        bcc,
        subject: asHeaderText(options.subject.render(worst)) + (last === first ? "" : ` (+${records.length - 1} more)`),
        text: `${printable(
          lines
            .filter((line) => line !== undefined)
            .join("\n")
            .replaceAll("\r\n", "\n"),
        )}\n`,
        // The same for a repeat, which mail stores then drop.
        messageId: `<${first.seq}.${last.seq}.${Buffer.from(context.name).toString("hex")}@${first.journal}.logferry>`,
        headers: { "Auto-Submitted": "auto-generated" },
      };
      const { rejected } = await withServer(signal, (transport) => transport.sendMail(mail));
      if (rejected?.length) context.diagnose(`the server took the mail, but not for ${rejected.join(", ")}`);
    },
  };
}
