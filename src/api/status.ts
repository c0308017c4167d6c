/** What GET /v1/status answers, for the viewer. */
export type { SourceStatus, Status } from "../agent/status.js";
export type { TargetStatus } from "../delivery/status.js";
export type { StoreStatus } from "../journal/status.js";
