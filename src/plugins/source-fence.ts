/** Runs a plugin's source: checks what it pushes, and notices when it has failed. */
import { AsyncLocalStorage } from "node:async_hooks";
import { lazy } from "../config/lazy.js";
import { attempt } from "../platform/attempt.js";
import { sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { parseExactJsonObject } from "../record/exact-json.js";
import { valueToJson } from "../record/json.js";
import { parseLevel } from "../record/level.js";
import type { Draft, Properties } from "../record/record.js";
import type { Source, SourceContext } from "../sources/source.js";
import type { PluginSource, OptionsRead } from "./plugin.js";

/** An error in its own timer or promise may or may not have ended a source. Silence for this long says that it has. */
const SILENCE_AFTER_ERROR_MS = 5000;

/** Follows a source into its timers and promises, where an error has no caller to catch it. */
const strayErrors = lazy(() => {
  const listeners = new AsyncLocalStorage<(error: unknown) => void>();
  process.on("uncaughtExceptionMonitor", (error) => listeners.getStore()?.(error));
  return listeners;
});

function checkedText(value: unknown): string | undefined {
  return value === undefined || value === null ? undefined : (attempt(() => String(value)) ?? valueToJson(value));
}

/** JSON.stringify throws on a bigint, which the second way keeps, and on a circle. */
function checkedProperties(properties: Properties): Properties {
  return (
    attempt(() => JSON.parse(JSON.stringify({ ...properties })) as Properties) ??
    attempt(() => parseExactJsonObject(valueToJson(properties))) ?? { decode_error: "TypeError" }
  );
}

/** The journal trusts its drafts, and a plugin's are someone else's. */
function checkedDraft(draft: Draft): Draft {
  const time = attempt(() => new Date(draft.time ?? NaN).getTime());
  return {
    level: parseLevel(checkedText(draft.level) ?? "") ?? "info",
    message: checkedText(draft.message) ?? "",
    logger: checkedText(draft.logger),
    template: checkedText(draft.template),
    exception: checkedText(draft.exception),
    properties: draft.properties ? checkedProperties(draft.properties) : undefined,
    time: Number.isNaN(time) ? undefined : time,
  };
}

/** Its `stopping` and `fail` are those of this run, so that what is left of an earlier one cannot touch a later one. */
function fenceContext(context: SourceContext, onInput: () => void): SourceContext {
  const { stopping } = context;
  const own: Partial<SourceContext> = {
    stopping,
    fail: (error) => (stopping.aborted ? undefined : context.fail(error)),
    pushDrafts: (drafts) => (onInput(), context.pushDrafts(drafts.map(checkedDraft))),
    pushMessage: (...message) => (onInput(), context.pushMessage(...message)),
    openStream(peer) {
      const stream = context.openStream(peer);
      return { push: (bytes) => (onInput(), stream.push(bytes)), end: () => stream.end() };
    },
  };
  return new Proxy(context, {
    get(_, key: keyof SourceContext) {
      const value = own[key] ?? context[key];
      return typeof value === "function" ? value.bind(context) : value;
    },
  });
}

export async function runPluginSource(part: PluginSource, options: OptionsRead, given: SourceContext): Promise<Source> {
  let doubt: { error: unknown } | undefined;
  let isWaiting = false;
  const context = fenceContext(given, () => (doubt = undefined));
  const suspect = async (error: unknown): Promise<void> => {
    doubt ??= { error };
    if (isWaiting) return;
    isWaiting = true;
    for (let seen; doubt && seen !== doubt; await sleep(context.clock, SILENCE_AFTER_ERROR_MS, context.stopping))
      seen = doubt;
    isWaiting = false;
    if (doubt) context.fail(doubt.error);
  };
  let source: Partial<Source> | void;
  try {
    context.setState("open");
    source = await strayErrors().run(
      (error) => void suspect(error),
      () => part.start(options, context),
    );
  } catch (error) {
    context.fail(error);
  }
  return {
    async close() {
      try {
        await source?.close?.();
      } catch (error) {
        context.setState("ended", `the plugin failed to close: ${errorMessage(error)}`);
      }
    },
  };
}
