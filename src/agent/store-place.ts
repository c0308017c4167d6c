/** Where a config keeps its store. Commands that need no more than that load none of the sources and targets. */
import { ConfigDocument } from "../config/document.js";
import { section } from "../config/options.js";
import { storeOptions, type StoreOptions } from "../config/store-options.js";
import { memberNamed } from "../config/suggest.js";
import { SectionReader } from "./section-reader.js";

export const DEFAULT_CONFIG_FILE = "/etc/logferry/logferry.yaml";

export function readSomeStoreOptions(
  reader: SectionReader,
  keys: readonly (keyof StoreOptions)[],
): StoreOptions | undefined {
  const wanted = keys.map((key) => [key, memberNamed(reader.written("store"), key)]);
  return reader.read("store", section(storeOptions), Object.fromEntries(wanted));
}

/** Only where the store is. Reading logs must work without the plugins and secrets that the rest of the config needs. */
export function loadStorePlace(file: string): Pick<StoreOptions, "dir" | "run_dir"> {
  const reader = new SectionReader(ConfigDocument.read(file));
  const store = readSomeStoreOptions(reader, ["dir", "run_dir"]);
  if (!store) reader.document.report(reader.problems);
  return store!;
}
