/** Sends a batch as one mail. Recipients whom the server puts off get it later, and the others do not get it twice. */
import MailComposer from "nodemailer/lib/mail-composer";
import { TargetError, type Target, type TargetContext } from "../../delivery/target.js";
import { LEVEL_RANK } from "../../record/level.js";
import { printable } from "../../record/printable.js";
import type { LogRecord } from "../../record/record.js";
import { groupBy } from "../net/fields.js";
import { excerpt } from "../net/replies.js";
import { textFormat } from "../text-options.js";
import type { MailOptions } from "./options.js";
import { SmtpClient, type Envelope, type Rejection } from "./smtp.js";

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

function describe(rejections: readonly Rejection[]): string {
  return rejections.map(({ recipient, reason }) => `${recipient} (${excerpt(reason)})`).join(", ");
}

export function createMailSender(options: MailOptions, context: TargetContext): Target {
  const { from, to, cc, bcc } = options;
  const format = textFormat(options, context);
  const smtp = new SmtpClient(options);
  const envelope = new MailComposer({ from, to, cc, bcc }).compile().getEnvelope() as Envelope;
  /** Who has each record that others are still owed. */
  const served = new WeakMap<LogRecord, string[]>();

  function compose(records: readonly LogRecord[]): Promise<Buffer> {
    const [first, last] = [records[0]!, records.at(-1)!];
    const worst = records.reduce((a, b) => (LEVEL_RANK[b.level] > LEVEL_RANK[a.level] ? b : a));
    const lines = [format.header?.(), ...records.map(format.render), format.footer?.()];
    const text = lines.filter((line) => line !== undefined).join("\n");
    const mail = {
      from,
      to,
      cc,
      subject: asHeaderText(options.subject.render(worst)) + (last === first ? "" : ` (+${records.length - 1} more)`),
      text: `${printable(text.replaceAll("\r\n", "\n"))}\n`,
      // The same for a repeat, which mail stores then drop.
      messageId: `<${first.seq}.${last.seq}.${Buffer.from(context.name).toString("hex")}@${first.journal}.logferry>`,
      headers: { "Auto-Submitted": "auto-generated" },
    };
    return new MailComposer(mail).compile().build();
  }

  /** Mails records that the same recipients are owed, and gives those who are still owed them. */
  async function mailToOwed(records: readonly LogRecord[], signal: AbortSignal): Promise<Rejection[]> {
    const earlier = served.get(records[0]!) ?? [];
    const owed = envelope.to.filter((recipient) => !earlier.includes(recipient));
    const rejections = await smtp.send({ ...envelope, to: owed }, await compose(records), signal);
    if (rejections.length === envelope.to.length) return rejections;
    const forGood = rejections.filter(({ isTemporary }) => !isTemporary);
    if (forGood.length > 0) context.diagnose(`the server took the mail, but not for ${describe(forGood)}`);
    const putOff = rejections.filter(({ isTemporary }) => isTemporary);
    const done = envelope.to.filter((address) => !putOff.some(({ recipient }) => recipient === address));
    for (const record of records) {
      if (putOff.length > 0) served.set(record, done);
      else served.delete(record);
    }
    return putOff;
  }

  return {
    wireBytes: () => smtp.wireBytes,
    async probe(signal) {
      await smtp.tryEnvelope(envelope, signal);
      return `${smtp.user ? "logged in, and " : ""}the server takes mail for each recipient`;
    },
    async write(records, signal, acknowledge = () => {}) {
      let problem: string | undefined;
      for (const group of groupBy(records, (record) => served.get(record)?.join() ?? "").values()) {
        const stillOwed = await mailToOwed(group, signal);
        if (stillOwed.length === 0) acknowledge(group);
        else problem ??= `the server takes no mail for ${describe(stillOwed)}: check the target's from and to`;
      }
      if (problem) throw new TargetError("retry", problem);
    },
  };
}
