/** Runs the examples that a profile carries. */
import { isDeepStrictEqual } from "node:util";
import { valueToJson } from "../record/json.js";
import { Device } from "./device.js";
import type { ProfileData } from "./profile.js";

const MAX_LINE_BYTES = 64 * 1024;

/** What went wrong with each example that fails. */
export async function runExamples(profile: ProfileData, ownProfiles: readonly ProfileData[] = []): Promise<string[]> {
  const failures: string[] = [];
  for (const [index, { text, records }] of (profile.examples ?? []).entries()) {
    const device = await Device.open({ device: profile.name, profiles: ownProfiles, max_line: MAX_LINE_BYTES });
    const decoder = device.openDecoder();
    const found = valueToJson([...decoder.push(Buffer.from(text)), ...decoder.flush(true)]);
    if (!isDeepStrictEqual(JSON.parse(found), records))
      failures.push(
        `example ${index + 1} of profile "${profile.name}" gives ${found}. Mend the patterns or the example.`,
      );
  }
  return failures;
}
