/** Puts the routes together, with the rules that hold for all of them. */
import { Hono } from "hono";
import type { ServedAgent } from "../agent/service.js";
import type { Status } from "../agent/status.js";
import { runQuery } from "../journal/query.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import { ParameterError, parametersOfUrl } from "../query/parameters.js";
import { queryOf } from "../query/select.js";
import { FILTER_NAMES, readSelection } from "../query/selection.js";
import { addAdminRoutes } from "./admin-routes.js";
import { Refusal, type ApiApp, type ApiContext, type ApiEnv } from "./context.js";
import { addFirmwareRoutes } from "./firmware-routes.js";
import { addLogsRoute } from "./logs-route.js";
import { addMetricsRoute } from "./metrics.js";
import type { ApiOptions, Role } from "./options.js";
import type { ErrorBody } from "./protocol.js";
import { addSegmentRoutes } from "./segment-routes.js";
import { addViewerRoutes } from "./viewer-routes.js";

export function refusalResponse(error: LogferryError): Response {
  const body: ErrorBody = { error: error.message, code: error.code };
  if (error instanceof ParameterError) body.parameter = error.parameter;
  const { status, headers } = error instanceof Refusal ? error : { status: body.parameter ? 400 : 503, headers: {} };
  return new Response(`${JSON.stringify(body)}\n`, {
    status,
    headers: { "content-type": "application/json", "x-content-type-options": "nosniff", ...headers },
  });
}

/** The config's problems quote its text, which is for `admin` alone. */
function statusFor(role: Role, status: Status): Status {
  if (role === "admin") return status;
  const mend = "Ask with the role admin, or run `logferry status` on the gateway.";
  return {
    ...status,
    warnings: status.warnings && [`the config has a mistake that it runs with. ${mend}`],
    reload_error: status.reload_error && `the last reload failed, and the old config keeps running. ${mend}`,
  };
}

function createContext(agent: ServedAgent, maxQueries: number): ApiContext {
  const { clock } = agent.world;
  let running = 0;
  const api: ApiContext = {
    agent,
    allow: (needed) => async (c, next) => {
      const { role, expiresAt } = await c.env.authenticate();
      if (needed === "admin" && role !== "admin")
        throw new Refusal(403, "ROLE_TOO_LOW", `this needs the role admin, and you have ${role}.`);
      c.env.done.throwIfAborted();
      c.set("role", role);
      if (expiresAt !== undefined) {
        const cancel = clock.after(expiresAt - clock.now(), () => c.env.cut());
        c.env.done.addEventListener("abort", cancel);
      }
      c.header("cache-control", "no-store");
      c.header("x-content-type-options", "nosniff");
      await next();
    },
    report(c, error) {
      if (!c.env.done.aborted) agent.world.diagnose(`api: ${c.req.path}: ${errorMessage(error)}`);
    },
    takeSlot(c) {
      c.env.done.throwIfAborted();
      if (running >= maxQueries) {
        const message = `${maxQueries} queries are running already. Try again, or raise api.max_queries.`;
        throw new Refusal(429, "TOO_MANY_QUERIES", message, { "retry-after": "1" });
      }
      running++;
      c.env.done.addEventListener("abort", () => running--);
    },
    async query(c, extra, use) {
      const selection = await readSelection(parametersOfUrl(c.req.url, [...FILTER_NAMES, ...extra]), clock.now(), true);
      api.takeSlot(c);
      const query = await queryOf(agent.journal, selection, c.env.done);
      return use(runQuery(agent.journal, query), query);
    },
  };
  return api;
}

/** `closing` aborts when the API stops. */
export function createApp(agent: ServedAgent, options: ApiOptions, closing: AbortSignal): ApiApp {
  const app = new Hono<ApiEnv>();
  const api = createContext(agent, options.max_queries);
  app.get("/healthz", (c) => c.text("ok\n"));
  app.get("/v1/status", api.allow("read"), (c) => {
    parametersOfUrl(c.req.url, []);
    return c.json(statusFor(c.get("role"), agent.status()));
  });
  addLogsRoute(app, api);
  addMetricsRoute(app, api);
  addSegmentRoutes(app, api);
  addFirmwareRoutes(app, api);
  addAdminRoutes(app, api, closing);
  addViewerRoutes(app, api);
  app.all("*", api.allow("read"), (c) => {
    const methods = new Set(app.routes.filter(({ path }) => path === c.req.path).map(({ method }) => method));
    const allow = [...methods].join(", ");
    throw allow
      ? new Refusal(405, "WRONG_METHOD", `this route takes ${allow}.`, { allow })
      : new Refusal(404, "NO_SUCH_ROUTE", "there is no such route. Try /v1/logs or /v1/status.");
  });
  app.onError((error, c) => {
    if (error instanceof LogferryError) return refusalResponse(error);
    api.report(c, error);
    return refusalResponse(new Refusal(500, "INTERNAL", "the agent failed to answer. Its own output has the cause."));
  });
  return app;
}
