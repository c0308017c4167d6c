import type { JSX } from "preact";
import { useLayoutEffect, useRef, useState } from "preact/hooks";
import { LEVELS } from "../../record/level.js";
import { EVENTS } from "../../record/record.js";
import { place, type FilterName } from "../state/place.js";
import { Tool } from "./controls.js";
import { formatMoment } from "./format.js";

type Choices = (readonly [value: string, label: string])[];

const ALL_TIME = "1970-01-01T00:00Z";
const RANGES: Choices = [
  ["", "Recent"],
  ["15m", "Last 15 min"],
  ["1h", "Last hour"],
  ["24h", "Last 24 hours"],
  ["7d", "Last 7 days"],
  [ALL_TIME, "Whole journal"],
];
const CUSTOM_RANGE = "custom";
const LEVEL_CHOICES: Choices = LEVELS.map((level, rank) => (rank === 0 ? ["", "All levels"] : [level, `≥ ${level}`]));
const EVENT_CHOICES: Choices = [["", "Any"], ...EVENTS.map((event) => [event, event] as const)];

/** Applies on Enter or on leaving, since each new filter makes the gateway read its flash. */
function Field(props: { name: FilterName; label: string; hint: string; wrong: string | undefined }): JSX.Element {
  const { name } = props;
  const input = useRef<HTMLInputElement>(null);
  const value = place.filters[name] ?? "";
  // Set only when the filter changes, so that a redrawing does not undo what is being typed.
  useLayoutEffect(() => void (input.current!.value = value), [value]);
  const apply = (): void => {
    if (input.current!.value !== (place.filters[name] ?? "")) place.refine({ [name]: input.current!.value });
  };
  return (
    <input
      ref={input}
      id={name}
      aria-label={props.label}
      aria-invalid={props.wrong === name}
      placeholder={props.hint}
      spellcheck={false}
      autocapitalize="off"
      autocomplete="off"
      enterkeyhint="search"
      onChange={apply}
    />
  );
}

function Choice(props: { label: string; value?: string; choices: Choices; onPick(value: string): void }): JSX.Element {
  const { value = "" } = props;
  const choices = props.choices.some(([known]) => known === value) ? props.choices : [...props.choices, [value, value]];
  return (
    <select
      aria-label={props.label}
      class={value ? "set" : undefined}
      value={value}
      onChange={(event) => props.onPick(event.currentTarget.value)}
    >
      {choices.map(([choice, label]) => (
        <option key={choice} value={choice}>
          {label}
        </option>
      ))}
    </select>
  );
}

/** The filters that have no control in sight while the second row is folded. */
function Chips({ names }: { names: FilterName[] }): JSX.Element {
  const shown = (value: string): string =>
    /^\d{4}-.*Z$/.test(value) && Date.parse(value) ? formatMoment(value) : value;
  return (
    <div class="chips">
      {names.map((name) => (
        <button key={name} title="Remove this filter" onClick={() => place.refine({ [name]: "" })}>
          <span>{name}</span> {shown(place.filters[name]!)} <span>×</span>
        </button>
      ))}
      <button class="link" onClick={() => place.go({})}>
        Clear filters
      </button>
    </div>
  );
}

export function FilterBar({ sources, wrong }: { sources: string[]; wrong: string | undefined }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  const { filters } = place;
  const isCustom = Boolean(filters.until) || !RANGES.some(([since]) => since === (filters.since ?? ""));
  const folded: FilterName[] = ["logger", "event", "boot", "where", ...(isCustom ? (["since", "until"] as const) : [])];
  const chips = folded.filter((name) => filters[name]);
  const field = (name: FilterName, label: string, hint: string): JSX.Element => (
    <label class={name}>
      {label}
      <Field name={name} label={label} hint={hint} wrong={wrong} />
    </label>
  );
  return (
    <div class="filters" role="search">
      <div class="first">
        <Field name="grep" label="Search" hint="Search messages (regex)" wrong={wrong} />
        <Choice
          label="Level"
          value={filters.level}
          choices={LEVEL_CHOICES}
          onPick={(level) => place.refine({ level })}
        />
        <Choice
          label="Source"
          value={filters.source}
          choices={[["", "All sources"], ...sources.map((name) => [name, name] as const)]}
          onPick={(source) => place.refine({ source })}
        />
        <Choice
          label="Time range"
          value={isCustom ? CUSTOM_RANGE : filters.since}
          choices={[...RANGES, [CUSTOM_RANGE, "Custom range"]]}
          onPick={(since) => (since === CUSTOM_RANGE ? setOpen(true) : place.refine({ since, until: "" }))}
        />
        <Tool icon="filter" label="More filters" expanded={isOpen} onClick={() => setOpen(!isOpen)} />
      </div>
      {isOpen && (
        <div class="more">
          {field("logger", "Logger", "wifi*")}
          <label>
            Event
            <Choice
              label="Event"
              value={filters.event}
              choices={EVENT_CHOICES}
              onPick={(event) => place.refine({ event })}
            />
          </label>
          {field("boot", "Boot", "0, -1, 12")}
          {field("since", "Since", "10m, yesterday")}
          {field("until", "Until", "2026-03-05 14:00")}
          {field("where", "Where", "length(message) > 80")}
        </div>
      )}
      {!isOpen && chips.length > 0 && <Chips names={chips} />}
    </div>
  );
}
