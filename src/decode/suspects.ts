/** Looks for markers in a line, among the few profiles that may have one there. */
import { gapDraft } from "../record/gap.js";
import type { Draft } from "../record/record.js";
import type { Catalogue } from "./catalogue.js";
import { findDumpStart, type DumpStart } from "./dump.js";
import type { Line } from "./line-reader.js";
import { findMarker, type Marker } from "./markers.js";
import type { Match } from "./patterns.js";
import type { Rules } from "./rules.js";

export interface Banner {
  rules: Rules;
  marker: Marker;
  match: Match;
}

export class Suspects {
  /** For most lines there are none. */
  static of(line: Line, catalogue: Catalogue): Suspects | undefined {
    const { rules, body, grammar } = line;
    if (grammar?.hasLevel || !catalogue.isAutomatic)
      return rules.mayBeMarked(body) ? new Suspects(line, [rules]) : undefined;
    const others = catalogue.marking(body);
    return others.length > 0 ? new Suspects(line, [rules, ...others]) : undefined;
  }

  private constructor(
    private readonly line: Line,
    /** The line's own profile first. */
    private readonly profiles: readonly Rules[],
  ) {}

  banner(): Banner | undefined {
    return this.#find("banners");
  }

  dumpStart(): DumpStart | undefined {
    const { line } = this;
    for (const rules of this.profiles) {
      const start = findDumpStart(rules, line, this.#isChosen(rules));
      // Another profile's stack trace is not looked for in a line that has a header.
      if (start && (rules === line.rules || start.rule.level !== "info" || !line.grammar)) return start;
    }
    return undefined;
  }

  /** The gap that the device itself reports. */
  drop(): Draft | undefined {
    const found = this.#find("drops");
    if (!found) return undefined;
    const { message, logger, properties } = this.line.draft;
    const lost = Number(found.match.groups?.lost);
    const gap = gapDraft({ ...properties, reason: "device", lost: Number.isSafeInteger(lost) ? lost : undefined });
    return { ...gap, message, logger };
  }

  /** The part of the body from where a dump may have broken into it. What stands in quotes is only talk. */
  interruption(): string | undefined {
    const { body } = this.line;
    const indexes = this.profiles.flatMap(({ interrupts }) =>
      interrupts.map((pattern) => pattern.exec(body)?.index ?? Infinity),
    );
    const index = Math.min(...indexes);
    return index > 0 && index < Infinity && !"\"'`".includes(body[index - 1]!) ? body.slice(index) : undefined;
  }

  /** Free text behind a syslog header may be any program's. */
  #isChosen(rules: Rules): boolean {
    const { line } = this;
    return rules === line.rules && (line.sender === undefined || line.grammar !== undefined);
  }

  #find(kind: "banners" | "drops"): Banner | undefined {
    for (const rules of this.profiles) {
      const found = findMarker(rules[kind], this.line, this.#isChosen(rules));
      if (found) return { rules, ...found };
    }
    return undefined;
  }
}
