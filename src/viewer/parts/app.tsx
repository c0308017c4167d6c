import type { JSX } from "preact";
import { useLayoutEffect, useMemo, useState } from "preact/hooks";
import { LEVELS } from "../../record/level.js";
import { AGENT_SOURCE } from "../../record/record.js";
import { access, queryString } from "../state/api.js";
import { Health } from "../state/health.js";
import { useObserved } from "../state/observable.js";
import { Overview } from "../state/overview.js";
import { place } from "../state/place.js";
import { theme, toggleTheme, toggleZone, zone } from "../state/settings.js";
import { Tail } from "../state/tail.js";
import { Chart, zoomOut } from "./chart.js";
import { Tool } from "./controls.js";
import { DownloadDialog, HelpDialog } from "./dialogs.js";
import { FilterBar } from "./filter-bar.js";
import { Log } from "./log.js";
import { useShortcuts } from "./shortcuts.js";
import { SignIn } from "./sign-in.js";
import { StatusPanel } from "./status-panel.js";

const ROOM_FOR_PANEL_PX = 1100;

/** Makes a piece of state that talks to the gateway, and stops it when the key changes. */
function useStarted<T extends { start(): () => void }>(create: () => T, key: string): T {
  const state = useMemo(create, [key]);
  useLayoutEffect(() => state.start(), [state]);
  return state;
}

/** Follows one fact about the tail, so that the whole page is not drawn again with each record. */
function useTailState(tail: Tail): string {
  const read = (): string => {
    if (tail.problem) return tail.problem.isFinal ? "stopped" : "reconnecting";
    return tail.mode === "live" ? "live" : "paused";
  };
  const [, setSeen] = useState("");
  useLayoutEffect(() => {
    const look = (): void => setSeen(read() + tail.problem?.text);
    tail.addEventListener("change", look);
    look();
    return () => tail.removeEventListener("change", look);
  }, [tail]);
  return read();
}

function Viewer({ health }: { health: Health }): JSX.Element {
  const { filters, at } = useObserved(place);
  const placeKey = queryString({ ...filters, at });
  const journal = health.status!.store.journal;
  const tail = useStarted(
    () => new Tail(at === undefined ? filters : { ...filters, since: "", until: "" }, at),
    placeKey,
  );
  const overview = useStarted(() => new Overview(filters), journal + queryString(filters));
  const state = useTailState(tail);
  const [hasPanel, setPanel] = useState(innerWidth >= ROOM_FOR_PANEL_PX);
  const [dialog, setDialog] = useState<"download" | "help">();
  const closeDialog = (): void => setDialog(undefined);
  const { host, sources } = health.status!;
  const { troubles } = health;

  const goLive = (): void => {
    if (filters.until) place.refine({ since: "", until: "" });
    else if (at !== undefined) place.go(filters);
    else tail.resume();
  };
  const togglePause = (): void => (tail.mode === "live" ? tail.pause() : goLive());
  useLayoutEffect(() => void (document.title = `${host} · logferry`), [host]);
  useShortcuts({
    "/": () => document.querySelector<HTMLInputElement>("#grep")!.select(),
    G: goLive,
    End: goLive,
    "-": () => zoomOut(overview),
    x: () => place.go({}),
    d: () => setDialog("download"),
    s: () => setPanel(!hasPanel),
    t: toggleTheme,
    u: toggleZone,
    "?": () => setDialog("help"),
    ...Object.fromEntries(LEVELS.map((level, rank) => [rank + 1, () => place.refine({ level: rank ? level : "" })])),
  });

  const isLive = tail.mode === "live";
  return (
    <>
      <header>
        <img src="favicon.svg" alt="logferry" width="22" height="22" />
        <h1>{host}</h1>
        <span class={`pulse ${state}`} role="status">
          {state}
        </span>
        <Tool
          icon={isLive ? "pause" : "play"}
          label={isLive ? "Pause" : "Go live"}
          shortcut="Space"
          onClick={togglePause}
        />
        <button class="tool zone" title="Local time or UTC (u)" onClick={toggleZone}>
          {zone.value === "utc" ? "UTC" : "Local"}
        </button>
        <Tool icon="download" label="Download" shortcut="d" onClick={() => setDialog("download")} />
        <Tool icon="theme" label="Dark or light" shortcut="t" onClick={toggleTheme} />
        <Tool icon="help" label="Keys" shortcut="?" onClick={() => setDialog("help")} />
        <Tool icon="status" label="Status" shortcut="s" expanded={hasPanel} onClick={() => setPanel(!hasPanel)}>
          {troubles > 0 && <span class="badge">{troubles}</span>}
        </Tool>
      </header>
      <div class="body">
        <main>
          <FilterBar sources={[...Object.keys(sources), AGENT_SOURCE]} wrong={tail.problem?.parameter} />
          <Chart overview={overview} />
          {tail.problem && (
            <p class="problem" role="alert">
              {tail.problem.text} {!tail.problem.isFinal && "Trying again…"}
              {tail.problem.isFinal && !tail.problem.parameter && (
                <button onClick={() => location.reload()}>Try again</button>
              )}
            </p>
          )}
          <Log key={placeKey} tail={tail} togglePause={togglePause} />
          {!isLive && (
            <button class="primary to-live" onClick={goLive}>
              ↓ Back to live
            </button>
          )}
        </main>
        {hasPanel && <StatusPanel health={health} />}
      </div>
      {dialog === "download" && <DownloadDialog host={host} onClose={closeDialog} />}
      {dialog === "help" && <HelpDialog onClose={closeDialog} />}
    </>
  );
}

/** One request goes first, so that a wrong token counts as one failed login and not as several. */
function Connected(): JSX.Element {
  const health = useObserved(useStarted(() => new Health(), ""));
  return health.status ? <Viewer health={health} /> : <p class="note">{health.problem ?? "Connecting…"}</p>;
}

export function App(): JSX.Element {
  const { denial } = useObserved(access);
  useObserved(zone);
  // Set before the children draw, since the chart reads its colours from the styles.
  document.documentElement.dataset.theme = useObserved(theme).value;
  return denial === undefined ? <Connected /> : <SignIn denial={denial} />;
}
