/** Turns one stream's bytes into drafts. It does no I/O, and gives the same drafts however the bytes are split. */
import { gapDraft } from "../record/gap.js";
import { AGENT_SOURCE, type Draft } from "../record/record.js";
import { LineCutter, type LineDamage } from "./lines.js";

export interface Decoder {
  push(bytes: Buffer): Draft[];
  /** Gives up waiting for the rest: after a silence, or at the end of the stream. */
  flush(): Draft[];
  /** Whether `flush` has anything to give. */
  readonly isHolding: boolean;
}

const TERMINAL_ESCAPE = /\x1b\[[0-?]{0,64}[ -/]{0,4}[@-~]/g;

export function createLineDecoder(parse: (line: string) => Draft, maxLineBytes: number): Decoder {
  let drafts: Draft[] = [];
  const cutter = new LineCutter(maxLineBytes, (text: string, damage?: LineDamage) => {
    const line = text.includes("\x1b") ? text.replace(TERMINAL_ESCAPE, "") : text;
    if (!damage && line.trim() === "") return;
    const draft = parse(line);
    drafts.push(draft);
    if (damage?.raw) draft.properties = { ...draft.properties, raw: damage.raw };
    if (!damage?.truncatedBytes) return;
    draft.properties = { ...draft.properties, truncated_bytes: damage.truncatedBytes };
    const message = `${damage.truncatedBytes} bytes lost: a line was cut at max_line (${maxLineBytes} bytes)`;
    drafts.push({
      ...gapDraft({ reason: "max_line", lost_bytes: damage.truncatedBytes }),
      message,
      source: AGENT_SOURCE,
    });
  });
  const collect = (act: () => void): Draft[] => {
    drafts = [];
    act();
    return drafts;
  };
  return {
    push: (bytes) => collect(() => cutter.push(bytes)),
    flush: () => collect(() => cutter.flush()),
    get isHolding() {
      return cutter.heldBytes > 0;
    },
  };
}
