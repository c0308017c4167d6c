/** The gateway's status, asked for again and again while the tab is in view. */
import type { SourceStatus, Status, StoreStatus, TargetStatus } from "../../api/status.js";
import { describeFailure, fetchJson, rest } from "./api.js";
import { Observable } from "./observable.js";

const REFRESH_MS = 2000;
const WORKING_STATES = ["open", "listening", "running", "watching", "lent", "ended"];

export const isSourceWell = ({ state, alert }: SourceStatus): boolean => !alert && WORKING_STATES.includes(state);
export const isTargetWell = ({ state }: TargetStatus): boolean => state === "idle" || state === "sending";
export const isStoreWell = ({ state }: StoreStatus): boolean => state === "ok";

export class Health extends Observable {
  status: Status | undefined;
  problem: string | undefined;
  /** Records a second, by source. */
  rates = new Map<string, number>();
  #askedAt = 0;

  get troubles(): number {
    if (!this.status) return 0;
    const { sources, targets, store } = this.status;
    const parts = [...Object.values(sources).map(isSourceWell), ...Object.values(targets).map(isTargetWell)];
    return [...parts, isStoreWell(store)].filter((isWell) => !isWell).length;
  }

  /** Gives the function that stops it. */
  start(): () => void {
    const work = new AbortController();
    void this.#keepAsking(work.signal);
    return () => work.abort();
  }

  async #keepAsking(signal: AbortSignal): Promise<void> {
    for (; !signal.aborted; await rest(REFRESH_MS, signal)) {
      try {
        this.#learn(await fetchJson<Status>("status", {}, signal));
      } catch (error) {
        this.problem = describeFailure(error);
      }
      this.changed();
    }
  }

  #learn(status: Status): void {
    const seconds = (performance.now() - this.#askedAt) / 1000;
    this.rates.clear();
    for (const [name, { received }] of Object.entries(status.sources)) {
      const before = this.status?.sources[name]?.received;
      if (before !== undefined && received >= before) this.rates.set(name, (received - before) / seconds);
    }
    this.#askedAt = performance.now();
    this.status = status;
    this.problem = undefined;
  }
}
