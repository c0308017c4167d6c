/** What the file source says when it cannot read, or has missed something. */
import { errorCode, errorMessage } from "../../platform/errors.js";
import { gapDraft } from "../../record/gap.js";
import type { Draft } from "../../record/record.js";

const MAX_NAMED_PATHS = 10;

export function explain(path: string, error: unknown): string {
  switch (error === undefined ? "ENOENT" : errorCode(error)) {
    case "ENOENT":
      return `${path} is absent. Waiting for it. [FILE_ABSENT]`;
    case "EACCES":
      return `cannot read ${path}: permission denied. Add the agent's user to the file's group (often adm), then restart. Retrying meanwhile. [FILE_DENIED]`;
    case "OWN":
      return `${path} is not read, since the agent writes it. Change the path of the source or of the target. [FILE_OWN]`;
    default:
      return `cannot read ${path}: ${errorMessage(error)}. Check the path. Retrying meanwhile. [FILE_FAILED]`;
  }
}

export function replacedGap(path: string): Draft {
  const message = `lines may be lost: ${path} was replaced or emptied while it was not being read`;
  return { ...gapDraft({ reason: "file_replaced", path }), message };
}

/** One for all, since a clean-up can remove thousands. */
export function removedGap([path, ...others]: readonly string[]): Draft {
  const what =
    others.length > 0
      ? `${path} and ${others.length} more were removed while they were`
      : `${path} was removed while it was`;
  return {
    ...gapDraft({ reason: "file_removed", path, files: others.length + 1 }),
    message: `lines may be lost: ${what} not being read`,
  };
}

export function untoldGap(path: string, others: readonly string[]): Draft {
  const paths = others.slice(0, MAX_NAMED_PATHS);
  const more = others.length > paths.length ? ` and ${others.length - paths.length} more` : "";
  return {
    ...gapDraft({ reason: "file_unreadable", path, paths, files: others.length }),
    message: `lines may be lost: did not read ${paths.join(", ")}${more}, which may be from ${path} or from another log`,
  };
}
