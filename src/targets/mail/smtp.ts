/** Talks to a mail server, over a new connection for each mail. */
import { once } from "node:events";
import { connect, type Socket } from "node:net";
import type { ConnectionOptions } from "node:tls";
import SMTPConnection, {
  type SMTPConnectionCustomAuthHandler,
  type SMTPConnectionOptions,
} from "nodemailer/lib/smtp-connection";
import { withoutBrackets } from "../../config/options.js";
import { clientTlsOptions } from "../../config/tls-client.js";
import { TargetError } from "../../delivery/target.js";
import { errorCode, errorMessage } from "../../platform/errors.js";
import { credentialsOf, loginOf } from "../net/options.js";
import { excerpt } from "../net/replies.js";
import type { MailOptions } from "./options.js";

export interface Envelope {
  from: string;
  to: string[];
}

/** A recipient that the server turned down. */
export interface Rejection {
  recipient: string;
  isTemporary: boolean;
  reason: string;
}

interface SmtpError {
  responseCode?: number;
  response?: string;
  originalCode?: string;
  recipient?: string;
  rejectedErrors?: SmtpError[];
}

const MENDS: Record<string, string> = {
  EAUTH: ": check the target's auth",
  EENVELOPE: ": check the target's from and to",
  ETLS: ": check the target's tls and starttls",
};
/** The enhanced codes for a full or disabled mailbox, and for faults of the server, its network or the protocol. */
const NOT_THE_CONTENTS = /^\d{3}[ -]5\.(2\.[0-2]|3\.[0-25]|[45]\.\d+)\b/;
/** Too many recipients, by RFC 821's mistaken number. */
const TRY_THE_REST_LATER = 552;

function failureOf(error: unknown): TargetError {
  const { responseCode = 0, response = "", originalCode } = error as SmtpError;
  const code = errorCode(error) ?? "";
  const message = errorMessage(error) + (MENDS[code] ?? "");
  // Some links break every connection after so many bytes.
  if (!responseCode && /^(ECONNECTION|ECONNRESET|EPIPE)$/.test(originalCode ?? code))
    return new TargetError("too_much", message);
  if (code !== "EMESSAGE" || responseCode < 500 || NOT_THE_CONTENTS.test(response))
    return new TargetError("retry", message);
  return new TargetError(responseCode === 552 ? "too_large" : "refused", message);
}

function rejectionsIn({ rejectedErrors = [] }: SmtpError): Rejection[] {
  return rejectedErrors.map(({ recipient = "", responseCode = 0, response = "" }) => ({
    recipient,
    isTemporary: responseCode < 500 || responseCode === TRY_THE_REST_LATER,
    reason: response,
  }));
}

export class SmtpClient {
  wireBytes = 0;
  readonly user: string | undefined;

  constructor(private readonly options: MailOptions) {
    this.user = options.auth.username ?? credentialsOf(options.url).username;
  }

  /** Gives the recipients who did not get it, even if that is all of them. */
  send(envelope: Envelope, mail: Buffer, signal: AbortSignal): Promise<Rejection[]> {
    return this.#converse(signal, (smtp, resolve, reject) =>
      smtp.send(envelope, mail, (error, sent) =>
        error && !error.rejectedErrors?.length ? reject(error) : resolve(rejectionsIn(error ?? sent)),
      ),
    );
  }

  /** Names the sender and each recipient, and takes them back. Only a way of logging in may send commands of its own. */
  tryEnvelope({ from, to }: Envelope, signal: AbortSignal): Promise<void> {
    const extension = /[^ -~]/.test(from + to.join()) ? " SMTPUTF8" : "";
    const commands = [`MAIL FROM:<${from}>${extension}`, ...to.map((recipient) => `RCPT TO:<${recipient}>`), "RSET"];
    const ENVELOPE: SMTPConnectionCustomAuthHandler = async (server) => {
      for (const command of commands) {
        const { status, response } = await server.sendCommand(command);
        if (status >= 300) throw new Error(`${command} got "${excerpt(response)}"`);
      }
    };
    return this.#converse(
      signal,
      (smtp, resolve, reject) =>
        smtp.login({ method: "ENVELOPE", user: "-", pass: "-" }, (error) =>
          error ? reject(Object.assign(error, { code: "EENVELOPE" })) : resolve(),
        ),
      { ENVELOPE },
    );
  }

  /** The socket is ours, since nodemailer takes no signal. */
  async #converse<T>(
    signal: AbortSignal,
    talk: (smtp: SMTPConnection, resolve: (value: T) => void, reject: (error: unknown) => void) => void,
    customAuth?: SMTPConnectionOptions["customAuth"],
  ): Promise<T> {
    const { url, auth } = this.options;
    const secure = url.protocol === "smtps:";
    const place = { host: withoutBrackets(url.hostname), port: Number(url.port) || (secure ? 465 : 25) };
    const socket = connect({ ...place, signal }).on("error", () => {});
    let smtp: SMTPConnection | undefined;
    try {
      await once(socket, "connect");
      const login = this.user && { user: this.user, pass: loginOf(url, auth).password };
      const opened = (smtp = this.#connectionOver(socket, { ...place, secure, customAuth }));
      return await new Promise<T>((resolve, reject) => {
        const begin = (error?: unknown): void => (error ? reject(error as Error) : talk(opened, resolve, reject));
        opened.on("error", reject).on("end", () => reject(new Error("the server closed the connection")));
        opened.connect((error) => (!error && login && opened.allowsAuth ? opened.login(login, begin) : begin(error)));
      });
    } catch (error) {
      throw failureOf(error);
    } finally {
      this.wireBytes += socket.bytesRead + socket.bytesWritten;
      smtp?.close();
      socket.destroy();
    }
  }

  #connectionOver(connection: Socket, settings: SMTPConnectionOptions): SMTPConnection {
    const { tls, starttls } = this.options;
    const isLoopback = /^(?:127\.|::1$)/.test(connection.remoteAddress ?? "");
    const configured = tls && clientTlsOptions(tls);
    return new SMTPConnection({
      ...settings,
      connection,
      // The authorities are read only if the server turns out to offer TLS.
      get tls(): ConnectionOptions {
        return configured ?? clientTlsOptions();
      },
      ignoreTLS: starttls === "never",
      // A password does not leave the machine in the clear unless the config says so.
      requireTLS: starttls === "required" || (starttls === "auto" && (!!tls || (!!this.user && !isLoopback))),
    });
  }
}
