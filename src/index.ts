/** The library: the package's main export. */
export { LEVELS, type Level } from "./record/level.js";
export { recordToJson } from "./record/json.js";
export type { LogRecord, Properties, RecordEvent } from "./record/record.js";
export { compileCondition, compileLayout, type RecordInput } from "./layout/public.js";
export { LayoutError, loadLinearPatterns, type CompileOptions } from "./layout/index.js";
export { renderTemplate, TemplateError } from "./record/template.js";
