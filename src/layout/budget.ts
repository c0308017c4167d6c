/** Bounds the text that rendering one record may make, so that no layout and no record can use up the memory. */
import { textLength, type Draft } from "../record/record.js";

export class OverBudget extends RangeError {}

const LOCAL_CHARACTERS = 32 * 1024 * 1024;
const REMOTE_CHARACTERS = 256 * 1024;
const REMOTE_COPIES_OF_RECORD = 8;
const REMOTE_SEARCH_MS = 500;

export class Budget {
  /** The most characters that the next step may give. */
  left = LOCAL_CHARACTERS;
  #searchEndsAt = Infinity;

  /** Only a remote user's layout has its steps added up. */
  openFor(record: Partial<Omit<Draft, "level">>): void {
    const length = textLength({ ...record, level: "info", message: record.message ?? "" });
    this.left = REMOTE_CHARACTERS + REMOTE_COPIES_OF_RECORD * length;
    this.#searchEndsAt = performance.now() + REMOTE_SEARCH_MS;
  }

  spend(text: string): string {
    this.check(text.length);
    this.left -= text.length;
    return text;
  }

  check(length: number): void {
    if (length > this.left) throw new OverBudget("the layout makes too much text of this record");
  }

  /** Each search is linear, but finding every match can take one search for each character. */
  checkTime(): void {
    if (this.#searchEndsAt !== Infinity && performance.now() > this.#searchEndsAt)
      throw new OverBudget("the layout takes too long over this record");
  }
}
