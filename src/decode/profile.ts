/** Device profiles are data: those in devices/ are built into the program, and users add their own. */
import { BUILT_IN_PROFILES } from "../generated/embedded.js";
import type { ProfileData } from "./profile-schema.js";

export type { ProfileData };

export const builtInProfiles = BUILT_IN_PROFILES as ProfileData[];

/** These two work the profile out from the lines. `logferry` also expects the firmware library's frames. */
export const AUTOMATIC_DEVICES = ["auto", "logferry"];

export function deviceNames(ownProfiles: readonly ProfileData[] = []): string[] {
  return [...AUTOMATIC_DEVICES, ...[...ownProfiles, ...builtInProfiles].map(({ name }) => name)];
}
