/** An error for a person to read: its message names the place, the cause and the mend. */
export class LogferryError extends Error {
  constructor(
    readonly code: string,
    message: string,
    options?: ErrorOptions,
  ) {
    super(message, options);
  }
}

/** Bad usage or a bad config: the command exits with 2. */
export class UsageError extends LogferryError {}

export function errorCode(error: unknown): string | undefined {
  const code = (error as { code?: unknown } | null | undefined)?.code;
  return typeof code === "string" ? code : undefined;
}

export function errorMessage(error: unknown): string {
  // A connection that fails on every address of a host has no message of its own.
  if (error instanceof AggregateError && !error.message) return errorMessage(error.errors[0]);
  if (error instanceof LogferryError) return `${error.message} [${error.code}]`;
  return error instanceof Error ? error.message : String(error);
}

/** The agent's own troubles, in words. They go to stderr, apart from the records. */
export type Diagnostics = (message: string) => void;
