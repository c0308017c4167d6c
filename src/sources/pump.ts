/** Moves a Node stream's bytes into a source's stream, and pauses it while the journal is busy. */
import type { Readable } from "node:stream";
import type { SourceContext } from "./source.js";

interface Pump {
  /** Pauses no more. For when the writer has gone, so that what is left has a bound. */
  hurry(): void;
  end(): void;
}

export function startPump(input: Readable, context: SourceContext, peer?: string): Pump {
  const stream = context.openStream(peer);
  let state: "pacing" | "hurrying" | "ended" = "pacing";
  const onData = (bytes: Buffer): void => {
    stream.push(bytes);
    if (state !== "pacing") return;
    input.pause();
    void context.ready().then(() => state === "pacing" && input.resume());
  };
  input.on("data", onData).resume();
  return {
    hurry() {
      if (state !== "pacing") return;
      state = "hurrying";
      input.resume();
    },
    end() {
      if (state === "ended") return;
      state = "ended";
      input.off("data", onData).pause();
      // What was read ahead during a pause is still ours to keep.
      for (let bytes; input.readableLength > 0 && (bytes = input.read() as Buffer | null);) stream.push(bytes);
      stream.end();
    },
  };
}
