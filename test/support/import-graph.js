import { readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import typescript from "typescript";

/** The project's own files that a file imports, as it names them. Types and imports on first use count too. */
export function importsOf(path) {
  const { importedFiles } = typescript.preProcessFile(readFileSync(path, "utf8"), true, true);
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith("."))
    .map(({ fileName }) => join(dirname(path), fileName));
}
