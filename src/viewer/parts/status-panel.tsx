import type { ComponentChildren, JSX } from "preact";
import type { StoreStatus } from "../../api/status.js";
import { formatSize } from "../../config/units.js";
import { printable } from "../../record/printable.js";
import { access } from "../state/api.js";
import { isSourceWell, isStoreWell, isTargetWell, type Health } from "../state/health.js";
import { formatCount, formatUptime } from "./format.js";

interface CardProps {
  name: string;
  state: string;
  isWell: boolean;
  error: string | undefined;
  /** Those that are undefined, false or 0 are left out. */
  facts: Record<string, string | undefined | false | 0>;
  children?: ComponentChildren;
}

function Card({ name, state, isWell, error, facts, children }: CardProps): JSX.Element {
  const given = Object.entries(facts).filter(([, value]) => value);
  return (
    <div class={`card ${isWell ? "well" : "unwell"}`}>
      <h3>
        <span>{printable(name)}</span> <span class="state">{state.replaceAll("_", " ")}</span>
      </h3>
      {children}
      <dl>
        {given.map(([label, value]) => (
          <div key={label}>
            <dt>{label}</dt> <dd>{value}</dd>
          </div>
        ))}
      </dl>
      {!isWell && error && <p>{printable(error)}</p>}
    </div>
  );
}

function Flash({ store }: { store: StoreStatus }): JSX.Element {
  const budget = store.write_budget ? ` of ${formatSize(store.write_budget)}` : "";
  const facts = {
    used: `${formatSize(store.bytes)} of ${formatSize(store.max_bytes)}`,
    "written today": formatSize(store.written_bytes_today) + budget,
    "at this rate": `${formatSize(store.written_bytes_per_day)} a day`,
    "only in RAM": formatCount(store.staged),
    dropped: store.dropped && formatCount(store.dropped),
  };
  return (
    <Card name="journal" state={store.state} isWell={isStoreWell(store)} error={store.last_error} facts={facts}>
      <progress aria-label="Journal used" value={store.bytes} max={store.max_bytes} />
    </Card>
  );
}

export function StatusPanel({ health }: { health: Health }): JSX.Element {
  const { status, problem, rates } = health;
  if (!status) return <aside aria-label="Status">{problem}</aside>;
  const targets = Object.entries(status.targets);
  return (
    <aside aria-label="Status" class={problem && "stale"}>
      {problem && <p>{problem} These figures are old.</p>}
      <h2>Sources</h2>
      {Object.entries(status.sources).map(([name, source]) => {
        const rate = rates.get(name);
        const facts = {
          path: source.path,
          device: source.device,
          received: formatCount(source.received),
          "a second": rate === undefined ? "…" : formatCount(Number(rate.toFixed(rate < 10 ? 1 : 0))),
          boots: source.boots && formatCount(source.boots),
          crashes: source.crashes && formatCount(source.crashes),
          discarded: source.discarded && formatCount(source.discarded),
        };
        const isWell = isSourceWell(source);
        return (
          <Card
            key={name}
            name={name}
            state={source.alert ?? source.state}
            isWell={isWell}
            error={source.last_error}
            facts={facts}
          />
        );
      })}
      {targets.length > 0 && <h2>Queues</h2>}
      {targets.map(([name, target]) => {
        const facts = {
          queued: formatCount(target.queued),
          delivered: formatCount(target.delivered),
          discarded: target.discarded && formatCount(target.discarded),
        };
        const isWell = isTargetWell(target);
        return (
          <Card key={name} name={name} state={target.state} isWell={isWell} error={target.last_error} facts={facts} />
        );
      })}
      <h2>Flash</h2>
      <Flash store={status.store} />
      <footer>
        logferry {status.version} · up {formatUptime(status.uptime_s)}
        {access.token.value && (
          <button class="link" onClick={() => access.signOut()}>
            Sign out
          </button>
        )}
      </footer>
    </aside>
  );
}
