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
const SHELL_PROMPTS = [
  String.raw`[\w.@-]{1,64}:[~/][^\s#$]{0,128} ?[#$] `,
  String.raw`\[[\w.-]{1,32}@[^\]]{1,128}\] ?[#$] `,
  String.raw`(?:[~/][^\s#]{0,128} )?[#$] `,
  String.raw`(?:[a-z][\w-]{1,16}>|=>|[\w.-]{1,64} login:) `,
  String.raw`msh (?:/[^\s>]{0,128})?>`,
  ">>> (?!ZEPHYR)",
];

const KINDS = [
  // Noise from a power change, and a byte-order mark.
  String.raw`(?<noise>[\0\uFEFF\uFFFD]+)`,
  // An RTT viewer's channel.
  String.raw`[ \d]?\d>(?: |$)|\d\d>`,
  // A terminal's stamp, and grabserial's.
  String.raw`\[${STAMP}\] ?`,
  String.raw`${STAMP}(?: -?>(?: |$)|(?: [|-]|:)? )`,
  String.raw`\[(?<stamp>\d{1,10}\.\d{6} \d{1,10}\.\d{6})\] `,
  // Zephyr's shell draws its prompt again after every line, so any output can follow it.
  String.raw`(?<prompt>[\w-]{1,32}:~\$) `,
  `(?<shell>${SHELL_PROMPTS.join("|")})`,
].map((source) => `^(?:${source})`);

const sieve = new Sieve(KINDS.map((source) => [source, new RegExp(source, "s")] as const));

/** The outermost one. */
export function findPrefix(text: string): Prefix | undefined {
  const match = sieve.owners(text)[0]?.exec(text);
  if (!match) return undefined;
  const { stamp, prompt, shell, noise } = match.groups ?? {};
  const staysOnText = (shell ?? noise) !== undefined;
  return { length: match[0].length, stamp, prompt: prompt ?? shell?.trimEnd(), staysOnText };
}
