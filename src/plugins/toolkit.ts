/** What a plugin's function is given, since it cannot import from the binary. The library exports all of it too. */
export { LayoutError, loadLinearPatterns } from "../layout/index.js";
export { compileCondition, compileLayout } from "../layout/public.js";
export { recordToJson } from "../record/json.js";
export { LEVELS } from "../record/level.js";
export { renderTemplate, TemplateError } from "../record/template.js";
export { TargetError } from "../delivery/target.js";
