/** Declares a target's files as the agent's own, in later runs too, so that no source reads them back. */
import type { TargetContext } from "../../delivery/target.js";
import { declareOutput, type Output } from "../../platform/own-output.js";

/** One stands for all the files whose names differ only by date, count or guid. */
const MAX_SAVED = 1000;

export class Outputs {
  readonly #slot;
  #saved: Output[];

  constructor(context: Partial<Pick<TargetContext, "saved">>) {
    this.#slot = context.saved?.<Output[]>("outputs");
    this.#saved = this.#slot?.get() ?? [];
    this.#saved.forEach(declareOutput);
  }

  /** Comes before the first write. */
  add(output: Output | undefined): void {
    if (!output || !declareOutput(output)) return;
    this.#saved = [...this.#saved, output].slice(-MAX_SAVED);
    this.#slot?.set(this.#saved);
  }
}
