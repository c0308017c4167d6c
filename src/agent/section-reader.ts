/** Reads a config's sections one by one, so that a problem in one hides none in another. */
import { dirname, resolve } from "node:path";
import type * as z from "zod";
import { problemsOf, type ConfigDocument, type Problem } from "../config/document.js";
import { mapOf, optional, verbatim, withReadContext, type ReadContext } from "../config/options.js";
import { memberNamed } from "../config/suggest.js";

export const variablesOption = optional(
  mapOf(verbatim("Layout text.", (value) => value)).describe("Text to use elsewhere as `${name}` or `${var:name}`."),
);

export class SectionReader {
  readonly problems: Problem[] = [];
  readonly context: ReadContext;

  constructor(readonly document: ConfigDocument) {
    this.context = { baseDir: dirname(resolve(document.file)), environment: process.env };
    // Frozen, so that layouts look them up once.
    this.context.language = { variables: Object.freeze(this.read("variables", variablesOption) ?? {}) };
  }

  written(key: string): unknown {
    return memberNamed(this.document.value, key);
  }

  read<T>(
    key: string | undefined,
    schema: z.ZodType<T>,
    written = key ? this.written(key) : this.document.value,
  ): T | undefined {
    const parsed = withReadContext(this.context, () => schema.safeParse(written));
    if (parsed.error) this.problems.push(...problemsOf(parsed.error, key ? [key] : []));
    return parsed.data;
  }
}
