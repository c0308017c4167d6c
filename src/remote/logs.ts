/** `logs` with one or more `--url`. Gateways select; records come as JSON and are written out here, as local ones are. */
import { LogferryError, UsageError } from "../platform/errors.js";
import type { World } from "../platform/world.js";
import type { Parameters } from "../query/parameters.js";
import { FILTER_NAMES, type Selection } from "../query/selection.js";
import type { LogRecord } from "../record/record.js";
import { PATIENCE_MS, type Link } from "./link.js";
import { mergeByTime, mergeLive, newestOf } from "./merge.js";
import { openLink, parseUrl, type RemoteOptions } from "./open.js";
import { RemoteQuery } from "./remote-query.js";

interface RemoteLogs {
  parameters: Parameters;
  selection: Selection;
  follow: boolean;
  signal: AbortSignal;
  /** One of several gateways has failed. The others go on. */
  onFailure(error: LogferryError): void;
}

export async function* selectRemotely(
  options: RemoteOptions,
  { parameters, selection, follow, signal, onFailure }: RemoteLogs,
  world: World,
): AsyncGenerator<LogRecord[]> {
  const urls = options.url!.map(parseUrl);
  const isAlone = urls.length === 1;
  // "yesterday" is the user's yesterday, the same on each gateway and after each reconnection.
  const moment = (time: number | undefined): string | undefined =>
    time === undefined ? undefined : new Date(Math.max(0, time)).toISOString();
  const filters = {
    ...Object.fromEntries(FILTER_NAMES.map((name) => [name, parameters[name]])),
    since: moment(selection.since),
    until: moment(selection.until),
    after: selection.after,
    before: selection.before,
  };
  const fail = (error: unknown): undefined => {
    if (signal.aborted) return undefined;
    if (isAlone || error instanceof UsageError || !(error instanceof LogferryError)) throw error;
    onFailure(error);
    return undefined;
  };

  const opened = await Promise.all(urls.map((url) => openLink(url, options).catch(fail)));
  const links = opened.filter((link): link is Link => link !== undefined);
  const queries = new Set(links.map((link) => new RemoteQuery(link, filters, world, signal)));
  const fromEach = (read: (query: RemoteQuery) => AsyncIterable<LogRecord[]>): AsyncIterable<LogRecord[]>[] =>
    [...queries].map(async function* (query) {
      try {
        yield* read(query);
      } catch (error) {
        queries.delete(query);
        fail(error);
      }
    });
  try {
    const { newest } = selection;
    const history = mergeByTime(fromEach((query) => query.history(newest, follow && isAlone ? Infinity : PATIENCE_MS)));
    yield* newest === undefined || isAlone ? history : newestOf(history, newest);
    if (!follow) return;
    const live = fromEach((query) => query.live());
    yield* live.length === 1 ? live[0]! : mergeLive(live, world.clock);
  } finally {
    for (const link of links) await link.close();
  }
}
