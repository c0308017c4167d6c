/** A password, token or key: written in place, taken from the environment, or kept in a file of its own. */
import { readFileSync } from "node:fs";
import * as z from "zod";
import { errorCode, errorMessage, LogferryError } from "../platform/errors.js";
import { isObject } from "../record/from-json.js";
import { withoutSecrets } from "./conceal.js";
import { parseWithin, path, section, text } from "./options.js";

export type Secret = string | { file: string };

const UNEXPANDED_VARIABLE = /\$\{[\w:.-]+\}|(?:^| )\$[A-Z][A-Z_]{2,}$/;

/** Takes `hunter2`, `${environment:NAME}` or `{ file: PATH }`. `inPlace` can check the first two further. */
export function secret(description: string, inPlace: z.ZodType<string> = text(description)): z.ZodType<Secret> {
  return z
    .unknown()
    .transform((written, check) => {
      const schema = isObject(written) ? section({ file: path("The file that holds the secret.") }) : inPlace;
      const value = parseWithin<Secret>(check, schema, written) ?? z.NEVER;
      // Left as text, a variable in the shell's spelling would be a secret that anyone can guess.
      if (typeof value === "string" && UNEXPANDED_VARIABLE.test(value))
        check.issues.push({
          code: "custom",
          input: written,
          message:
            "names a variable in a way that is not read here, so that text itself would be the secret. Write ${environment:NAME}.",
        });
      return value;
    })
    .describe(description);
}

export function readSecretFile(file: string): Buffer {
  try {
    return readFileSync(file);
  } catch (cause) {
    // The secret itself may have been written where its file's name belongs.
    throw new LogferryError(
      "SECRET_UNREADABLE",
      `cannot read ${withoutSecrets(file)} (${errorCode(cause) ?? errorMessage(cause)}). Create it, and let the agent's user read it`,
      { cause },
    );
  }
}

/** Call it at each use: a file is read afresh, so a changed secret needs no restart. A final line break is dropped. */
export function readSecret(source: Secret): string;
export function readSecret(source: Secret | undefined): string | undefined;
export function readSecret(source: Secret | undefined): string | undefined {
  if (typeof source !== "object") return source;
  const value = readSecretFile(source.file)
    .toString()
    .replace(/[\r\n]+$/, "");
  if (value === "") throw new LogferryError("SECRET_EMPTY", `${source.file} is empty. Put the secret in it`);
  return value;
}
