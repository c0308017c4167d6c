import type { JSX } from "preact";
import { useEffect, useMemo, useState } from "preact/hooks";
import { describeFailure, request } from "../state/api.js";
import { place } from "../state/place.js";
import { Dialog } from "./controls.js";

const FORMATS = [
  { format: "text", label: "Text", ending: "log" },
  { format: "json", label: "JSON", ending: "ndjson" },
  { format: "csv", label: "CSV", ending: "csv" },
];
/** Long enough for the browser to have started saving it. */
const KEEP_BLOB_MS = 60_000;

function save(blob: Blob, name: string): void {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), KEEP_BLOB_MS);
}

/** The same query for a terminal. */
function commandLine(): string {
  const quote = (text: string): string => (/^[\w:./-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`);
  const flags = Object.entries(place.filters).map(([name, value]) => ` --${name} ${quote(value)}`);
  return `logferry logs --url ${quote(new URL(".", location.href).href.slice(0, -1))}${flags.join("")}`;
}

export function DownloadDialog({ host, onClose }: { host: string; onClose(): void }): JSX.Element {
  const [progress, setProgress] = useState<{ isBusy: boolean; text: string }>();
  const work = useMemo(() => new AbortController(), []);
  useEffect(() => () => work.abort(), []);
  // A plain link could not carry the token, so the page fetches the file and then hands it over.
  const download = async (format: string, ending: string): Promise<void> => {
    setProgress({ isBusy: true, text: "Downloading… Close this to cancel." });
    try {
      const blob = await (await request("logs", { ...place.filters, format }, work.signal)).blob();
      save(blob, `${host}-${new Date().toISOString().slice(0, 19).replaceAll(":", "")}Z.${ending}`);
      onClose();
    } catch (error) {
      setProgress({ isBusy: false, text: `Nothing was saved. ${describeFailure(error)}` });
    }
  };
  return (
    <Dialog title="Download" onClose={onClose}>
      <p>Every record {place.isFiltered ? "that matches the filters" : "in the journal"}, not only those on show.</p>
      <div class="actions">
        {FORMATS.map(({ format, label, ending }) => (
          <button
            key={format}
            class="primary"
            disabled={progress?.isBusy}
            onClick={() => void download(format, ending)}
          >
            {label}
          </button>
        ))}
      </div>
      {progress && <p role="status">{progress.text}</p>}
      <p>The same from a terminal:</p>
      <pre>{commandLine()}</pre>
    </Dialog>
  );
}

const KEYS = [
  ["/", "Search"],
  ["Space", "Pause or go on"],
  ["G End", "Go to the live end"],
  ["j k ↓ ↑", "Next or previous record"],
  ["n p", "Next or previous error, boot or gap"],
  ["Enter", "Unfold or fold the record"],
  ["c", "Show the record in context"],
  ["Esc", "Leave a field; fold everything"],
  ["1 2 3 4 5 6", "Lowest level, from trace to fatal"],
  ["-", "Zoom out"],
  ["x", "Clear the filters"],
  ["d", "Download"],
  ["s", "Status panel"],
  ["t", "Dark or light"],
  ["u", "Local time or UTC"],
] as const;

export function HelpDialog({ onClose }: { onClose(): void }): JSX.Element {
  return (
    <Dialog title="Keys" onClose={onClose}>
      <dl class="keys">
        {KEYS.map(([keys, action]) => (
          <div key={keys}>
            <dt>
              {keys.split(" ").map((key) => (
                <kbd key={key}>{key}</kbd>
              ))}
            </dt>
            <dd>{action}</dd>
          </div>
        ))}
      </dl>
    </Dialog>
  );
}
