/** `where` and `layout`. Load it with `import()`: most questions need neither. */
import { compileCondition, compileLayout, LayoutError, loadLinearPatterns } from "../layout/index.js";
import { printable } from "../record/printable.js";
import type { LogRecord } from "../record/record.js";
import { ParameterError } from "./parameters.js";

/** What a gateway would take is compiled here as it would be there, so that both give the same answer. */
async function compileAlike<T>(name: string, remote: boolean, compile: (remote: boolean) => T): Promise<T> {
  await loadLinearPatterns();
  try {
    return compile(true);
  } catch (refusal) {
    try {
      if (remote) throw refusal;
      return compile(false);
    } catch (error) {
      throw error instanceof LayoutError ? new ParameterError(name, error.message) : error;
    }
  }
}

export async function readWhere(text: string, isRemote: boolean): Promise<(record: LogRecord) => boolean> {
  const condition = await compileAlike("where", isRemote, (remote) => compileCondition(text, { remote }));
  if (condition.isTest) return condition;
  throw new ParameterError("where", "is a value, and so never true. Compare it, like level >= LogLevel.Warn.");
}

export async function readLayout(text: string, isRemote: boolean): Promise<(record: LogRecord) => string> {
  const layout = await compileAlike("layout", isRemote, (remote) => compileLayout(text, { remote }));
  const render = layout.escaped(printable);
  return (record) => `${render(record)}\n`;
}
