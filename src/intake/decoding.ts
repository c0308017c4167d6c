/** From a source's config to its decoding: the checks that a schema cannot make, and the filters. */
import { ConfigError, type Problem } from "../config/document.js";
import { findWord, suggest } from "../config/suggest.js";
import { Device } from "../decode/device.js";
import { AUTOMATIC_DEVICES, deviceNames, formatOf, type ProfileData } from "../decode/profile.js";
import type { Firmwares } from "../firmware/index.js";
import { LEVEL_RANK } from "../record/level.js";
import { createRecord, type Draft } from "../record/record.js";
import type { CaptureOptions } from "../sources/common-options.js";

export interface DecodedSource {
  name: string;
  definition: { device?: string };
  options: CaptureOptions;
}

function refuse(failures: string[]): never {
  throw new ConfigError(failures);
}

export async function readOwnProfiles(
  folder: string,
  onFailedExamples: (failures: string[]) => void = refuse,
): Promise<ProfileData[]> {
  const { readProfileFolder } = await import("../decode/profile-folder.js");
  const { runExamples } = await import("../decode/examples.js");
  const profiles = await readProfileFolder(folder);
  const failures = (await Promise.all(profiles.map((profile) => runExamples(profile, profiles)))).flat();
  if (failures.length > 0) onFailedExamples(failures.map((failure) => `${folder}: ${failure}`));
  return profiles;
}

/** Checks each source's `device` and `redact`, and gives it the user's profiles. */
export async function resolveDevices(
  folder: string | undefined,
  sources: readonly DecodedSource[],
): Promise<Problem[]> {
  const problems: Problem[] = [];
  // An example may spell out what an earlier version misread.
  const tolerate = (failures: string[]): void =>
    void problems.push(...failures.map((message) => ({ path: ["profiles"], message, isTolerated: true })));
  let profiles: ProfileData[] | undefined;
  try {
    profiles = folder === undefined ? undefined : await readOwnProfiles(folder, tolerate);
  } catch (error) {
    if (error instanceof ConfigError) return [{ path: ["profiles"], message: error.message }];
    throw error;
  }
  const names = deviceNames(profiles);
  for (const { name, options } of sources) {
    const device = findWord(options.device, names);
    const message = `"${options.device}" is not known. ${suggest(options.device, names)}`;
    if (device === undefined) problems.push({ path: ["sources", name, "device"], message });
    else options.device = device;
    // Only where they are used, so that a change to one does not restart the other sources.
    const profile = formatOf(options.device, profiles)?.profile ?? options.device;
    if (profiles && (AUTOMATIC_DEVICES.includes(profile) || profiles.some((own) => own.name === profile)))
      options.profiles = profiles;
    if (!options.redact) continue;
    const { checkPatterns } = await import("../decode/profile-folder.js");
    problems.push(
      ...(await checkPatterns(options.redact.map((source, index) => [source, ["sources", name, "redact", index]]))),
    );
  }
  return problems;
}

export function openDevice({ name, definition, options }: DecodedSource, firmwares?: Firmwares): Promise<Device> {
  const device = options.device === "auto" ? (definition.device ?? "auto") : options.device;
  return Device.open({ ...options, device, source: name, firmwares });
}

/** The drafts that the source's filters let through. No level hides a boot, and nothing hides a gap. */
export function filterDrafts(
  drafts: readonly Draft[],
  { name, options }: DecodedSource,
  minLevel = options.min_level,
): readonly Draft[] {
  const minRank = LEVEL_RANK[minLevel];
  const dropWhen = options.drop_when;
  if (minRank === 0 && !dropWhen) return drafts;
  const now = Date.now();
  return drafts.filter((draft) => {
    if (draft.event === "gap") return true;
    if (LEVEL_RANK[draft.level] < minRank && draft.event !== "boot") return false;
    return !dropWhen?.(createRecord(draft, name, now, "", "", 0));
  });
}

/** What the source would make of a line. */
export async function decodeSample(
  source: DecodedSource,
  line: string,
): Promise<{ drafts: Draft[]; dropped: Draft[]; device?: string }> {
  const device = await openDevice({ ...source, options: { ...source.options, encoding: "utf-8" } });
  const decoder = device.openDecoder();
  const all = device.finish([...decoder.push(Buffer.from(line)), ...decoder.flush(true)]);
  const drafts = [...filterDrafts(all, source)];
  return { drafts, dropped: all.filter((draft) => !drafts.includes(draft)), device: decoder.profile };
}
