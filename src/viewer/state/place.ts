/** What the page shows is all in its URL, under the API's own names, so a link or the back button restores it. */
import { queryString } from "./api.js";
import { Observable } from "./observable.js";

const FILTERS = ["grep", "level", "source", "logger", "event", "boot", "where", "since", "until"] as const;
export type FilterName = (typeof FILTERS)[number];
export type Filters = Partial<Record<FilterName, string>>;

class Place extends Observable {
  filters: Filters = {};
  /** The number of a record to open on, in place of the newest. */
  at: number | undefined;

  constructor() {
    super();
    this.#read();
    addEventListener("popstate", () => this.#read());
  }

  get isFiltered(): boolean {
    return Object.keys(this.filters).length > 0;
  }

  go(filters: Filters, at?: number): void {
    const search = queryString({ ...filters, at });
    if (search !== location.search) history.pushState(null, "", location.pathname + search);
    this.#read();
  }

  refine(changes: Filters): void {
    this.go({ ...this.filters, ...changes });
  }

  /** Shows a record among its neighbours, whatever hid them. The time range stays, for the histogram alone. */
  showInContext(seq: number): void {
    this.go({ since: this.filters.since, until: this.filters.until }, seq);
  }

  zoom(start: number, end: number): void {
    this.refine({ since: new Date(start).toISOString(), until: new Date(end - 1).toISOString() });
  }

  #read(): void {
    const given = new URLSearchParams(location.search);
    this.filters = Object.fromEntries(FILTERS.filter((name) => given.get(name)).map((name) => [name, given.get(name)]));
    this.at = /^[1-9]\d{0,14}$/.test(given.get("at") ?? "") ? Number(given.get("at")) : undefined;
    this.changed();
  }
}

export const place = new Place();
