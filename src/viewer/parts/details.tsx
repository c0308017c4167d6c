/** What unfolds under a record: all of its text, its properties, and what can be done with it. */
import type { JSX } from "preact";
import { useState } from "preact/hooks";
import { printable } from "../../record/printable.js";
import { place } from "../state/place.js";
import type { Row } from "../state/wire.js";
import { formatLongValue } from "./format.js";

function copy(text: string): void {
  // navigator.clipboard is absent over plain HTTP, which is how many gateways are reached.
  const fill = (event: ClipboardEvent): void => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill);
  document.execCommand("copy");
  document.removeEventListener("copy", fill);
}

function CopyButton({ label, text }: { label: string; text: string }): JSX.Element {
  const [isCopied, setCopied] = useState(false);
  return (
    <button onClick={() => (copy(text), setCopied(true))} onBlur={() => setCopied(false)}>
      {isCopied ? "Copied" : label}
    </button>
  );
}

function Pairs({ pairs, kind }: { pairs: object; kind: string }): JSX.Element {
  const given = Object.entries(pairs).filter(([, value]) => value !== undefined);
  return (
    <dl class={kind}>
      {given.map(([name, value]) => (
        <div key={name}>
          <dt>{printable(name)}</dt>
          <dd>{formatLongValue(value)}</dd>
        </div>
      ))}
    </dl>
  );
}

export function Details({ row, isCut }: { row: Row; isCut: boolean }): JSX.Element {
  const { time, host, source, logger, boot, seq, template, origin } = row;
  const text = printable(row.exception ? `${row.message}\n${row.exception}` : row.message);
  return (
    <div class="details">
      {(isCut || row.exception) && <pre>{text}</pre>}
      {row.properties && <Pairs kind="properties" pairs={row.properties} />}
      <Pairs
        kind="fields"
        pairs={{ time, host, source, logger, boot, seq, template, origin: origin && `${origin.journal}/${origin.seq}` }}
      />
      <div class="actions">
        {place.isFiltered && <button onClick={() => place.showInContext(seq)}>Show in context</button>}
        <button onClick={() => place.refine({ logger })}>Only {printable(logger)}</button>
        {boot && <button onClick={() => place.go({ source, boot: String(boot) })}>Only this boot</button>}
        <CopyButton label="Copy text" text={text} />
        <CopyButton label="Copy JSON" text={row.json} />
        <CopyButton label="Copy link" text={`${location.origin}${location.pathname}?at=${seq}`} />
      </div>
    </div>
  );
}
