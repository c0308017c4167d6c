/** What may stand before a device's line and is not part of it. Any of them may follow another. */
import { DATE, TIME } from "./dates.js";
import { Sieve } from "./sieve.js";

export interface Prefix {
  length: number;
  stamp?: string;
  prompt?: string;
  /** Free text keeps it: noise may be damaged letters, and a typed command reads best with its prompt. */
  staysOnText: boolean;
}

const STAMP = String.raw`(?<stamp>${DATE}|(?:\d\d-\d\d )?${TIME})`;

const KINDS = [
  // Noise from a power change, and a byte-order mark.
  String.raw`(?<noise>[\0\uFEFF\uFFFD]+)`,
  // An RTT viewer's channel.
  String.raw`[ \d]?\d>(?: |$)|\d\d>`,
  // A terminal's stamp, and grabserial's.
  String.raw`\[${STAMP}\] ?`,
  String.raw`${STAMP}(?: -?>(?: |$)|(?: \||:)? )`,
  String.raw`\[(?<stamp>\d{1,10}\.\d{6} \d{1,10}\.\d{6})\] `,
  // A prompt that starts with a name. Zephyr's shell draws its own after every line, so any output can follow that.
  String.raw`(?<shell>[\w.@-]+(?:(?<redrawn>:~\$)|:[~/][^\s#$]{0,128} ?[#$]|(?<=[a-z]\w\w)>|(?<!Last) login:) )`,
  // The others. The lookaheads spare a MIPS register and Zephyr's fatal error.
  String.raw`(?<shell>(?:\[[\w.-]{1,32}@[^\]]{1,128}\] ?|[~/][^\s#]{0,128} )?[#$] (?!\d +: )|=> |>>> (?!ZEPHYR))`,
  String.raw`(?<shell>msh (?:/[^\s>]{0,128})?>)`,
].map((source) => `^(?:${source})`);

const sieve = new Sieve(() => KINDS.map((source) => [source, new RegExp(source, "s")] as const));

/** The outermost one. */
export function findPrefix(text: string): Prefix | undefined {
  const match = sieve.owners(text)[0]?.exec(text);
  if (!match) return undefined;
  const { stamp, shell, redrawn, noise } = match.groups ?? {};
  // A user's own home has the same prompt as Zephyr's shell, but for the @.
  const staysOnText = noise !== undefined || (shell !== undefined && (!redrawn || shell.includes("@")));
  return { length: match[0].length, stamp, prompt: shell?.trimEnd(), staysOnText };
}
