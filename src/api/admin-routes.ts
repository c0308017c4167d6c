/** What the role `admin` may do to the running agent. */
import { suggest } from "../config/suggest.js";
import { parseDuration } from "../config/units.js";
import { DAY_MS, type CancelTimer } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { ParameterError, parametersOfUrl, readParameter, shortened } from "../query/parameters.js";
import { LEVELS, parseLevel } from "../record/level.js";
import { Refusal, type ApiApp, type ApiContext } from "./context.js";

const DEFAULT_LEVEL_MS = 600_000;
const LONGEST_LEVEL_MS = DAY_MS;

function parseLevelDuration(text: string): number | undefined {
  const ms = parseDuration(text);
  return ms && ms <= LONGEST_LEVEL_MS ? ms : undefined;
}

/** The change always ends by itself, so a forgotten `trace` cannot wear the card out. */
function addMinLevelRoute(app: ApiApp, api: ApiContext, closing: AbortSignal): void {
  const { captures, world } = api.agent;
  const changes = new Map<string, { cancel: CancelTimer; restore: () => void }>();
  closing.addEventListener("abort", () => changes.forEach(({ restore }) => restore()));

  app.post("/v1/sources/:name/min_level", api.allow("admin"), (c) => {
    const name = c.req.param("name");
    const capture = captures.get(name);
    if (!capture) {
      const message = `there is no source "${shortened(name)}". ${suggest(name, [...captures.keys()])}`;
      throw new Refusal(404, "NO_SUCH_SOURCE", message);
    }
    const parameters = parametersOfUrl(c.req.url, ["level", "for"]);
    const level = readParameter(parameters, "level", parseLevel, suggest(parameters.level ?? "", LEVELS));
    if (!level) throw new ParameterError("level", "is missing. Write it like level=debug.");
    const forMs =
      readParameter(parameters, "for", parseLevelDuration, "Write it like 10m, up to 24h.") ?? DEFAULT_LEVEL_MS;

    const restore = (): void => {
      cancel();
      changes.delete(name);
      if (captures.get(name) !== capture) return;
      capture.minLevel = capture.config.options.min_level;
      capture.note({ level: "info", message: `min_level is back at ${capture.minLevel}` });
    };
    changes.get(name)?.cancel();
    const cancel = world.clock.after(forMs, restore);
    changes.set(name, { cancel, restore });
    capture.minLevel = level;
    capture.note({ level: "info", message: `min_level is ${level} for ${forMs / 1000} s, set through the API` });
    return c.json({ source: name, min_level: level, until: new Date(world.clock.now() + forMs).toISOString() });
  });
}

export function addAdminRoutes(app: ApiApp, api: ApiContext, closing: AbortSignal): void {
  const { agent } = api;
  const addAction = (path: string, act: () => Promise<object> | object): void =>
    void app.post(path, api.allow("admin"), async (c) => {
      parametersOfUrl(c.req.url, []);
      return c.json(await act());
    });
  addAction("/v1/seal", async () => {
    const { lastSeq } = agent.journal;
    await agent.journal.sync();
    return { sealed_seq: lastSeq };
  });
  addAction("/v1/flush", () => {
    for (const delivery of agent.deliveries.values()) delivery.flush();
    return { targets: [...agent.deliveries.keys()] };
  });
  addAction("/v1/reload", () =>
    agent.reload().catch((error) => {
      throw new Refusal(422, "RELOAD_FAILED", `the old config keeps running: ${errorMessage(error)}`);
    }),
  );
  addMinLevelRoute(app, api, closing);
}
