/** Runs the examples that a profile carries. */
import { isDeepStrictEqual } from "node:util";
import { valueToJson } from "../record/json.js";
import { Device } from "./device.js";
import type { ProfileData } from "./profile.js";

const MAX_LINE_BYTES = 64 * 1024;

type Example = Record<string, unknown>[];

/** A release may learn more about a crash, and that must not make a user's example a config error. */
function asFarAsNamed(record: Example[number], wanted: Example[number] | undefined): Example[number] {
  if (record.event !== "crash") return record;
  const { properties = {}, ...rest } = record;
  const names = Object.keys(wanted?.properties ?? {});
  const named = Object.entries(properties as object).filter(([name]) => names.includes(name));
  return named.length > 0 ? { ...rest, properties: Object.fromEntries(named) } : rest;
}

/** What went wrong with each example that fails. */
export async function runExamples(profile: ProfileData, ownProfiles: readonly ProfileData[] = []): Promise<string[]> {
  const failures: string[] = [];
  for (const [index, { text, records }] of (profile.examples ?? []).entries()) {
    const device = await Device.open({ device: profile.name, profiles: ownProfiles, max_line: MAX_LINE_BYTES });
    const decoder = device.openDecoder();
    const found = valueToJson([...decoder.push(Buffer.from(text)), ...decoder.flush(true)]);
    const given = JSON.parse(found) as Example;
    const isOwn = ownProfiles.includes(profile);
    if (!isDeepStrictEqual(isOwn ? given.map((record, at) => asFarAsNamed(record, records[at])) : given, records))
      failures.push(
        `example ${index + 1} of profile "${profile.name}" gives ${found}. Mend the patterns or the example.`,
      );
  }
  return failures;
}
