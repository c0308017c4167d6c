/** Device profiles are data: those in devices/ are built into the program, and users add their own. */
import { FORMATS } from "../firmware/formats/index.js";
import { BUILT_IN_PROFILES } from "../generated/embedded.js";
import type { ProfileData } from "./profile-schema.js";

export type { ProfileData };

export const builtInProfiles = BUILT_IN_PROFILES as ProfileData[];

/** These two work the profile out from the lines. `logferry` also expects the firmware library's frames. */
export const AUTOMATIC_DEVICES = ["auto", "logferry"];

/** What these send need not look like text, so it shows neither an encoding nor a wrong baud rate. */
export const BINARY_DEVICES = ["logferry", "defmt", "zephyr-dictionary"];

export function deviceNames(ownProfiles: readonly ProfileData[] = []): string[] {
  const profiles = [...ownProfiles, ...builtInProfiles].map(({ name }) => name);
  return [...AUTOMATIC_DEVICES, ...profiles, ...[...FORMATS.keys()].filter((name) => !profiles.includes(name))];
}

/** The binary format that a device names. A user's profile keeps its name, unless it stands in for the format's own. */
export function formatOf(device: string, ownProfiles: readonly ProfileData[] = []): ReturnType<typeof FORMATS.get> {
  const listing = FORMATS.get(device);
  return listing?.profile === device || !ownProfiles.some(({ name }) => name === device) ? listing : undefined;
}
