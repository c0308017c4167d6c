/** The library: the package's main export. */
export { LEVELS, type Level } from "./record/level.js";
export { recordToJson } from "./record/json.js";
export type { LogRecord, Properties, RecordEvent } from "./record/record.js";
