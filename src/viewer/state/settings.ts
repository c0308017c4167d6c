/** What the browser remembers. Where storage is forbidden, a value lasts as long as the page. */
import { Observable } from "./observable.js";

type Shelf = "localStorage" | "sessionStorage";

export class Setting<Value extends string> extends Observable {
  #value: Value;

  constructor(
    private readonly name: string,
    initial: Value,
    private readonly shelf: Shelf = "localStorage",
  ) {
    super();
    this.#value = (this.#withStorage((storage) => storage.getItem(`logferry.${name}`)) as Value | null) ?? initial;
  }

  get value(): Value {
    return this.#value;
  }

  set(value: Value): void {
    this.#value = value;
    this.#withStorage((storage) => storage.setItem(`logferry.${this.name}`, value));
    this.changed();
  }

  #withStorage<T>(use: (storage: Storage) => T): T | null {
    try {
      return use(window[this.shelf]);
    } catch {
      return null;
    }
  }
}

export const theme = new Setting<"dark" | "light">(
  "theme",
  matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light",
);
export const zone = new Setting<"local" | "utc">("zone", "local");

export const toggleTheme = (): void => theme.set(theme.value === "dark" ? "light" : "dark");
export const toggleZone = (): void => zone.set(zone.value === "utc" ? "local" : "utc");
