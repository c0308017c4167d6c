/** One running source on the real journal, in a fake world. */
import { Capture } from "../../dist/agent/capture.js";
import { section } from "../../dist/config/options.js";
import { captureOptions } from "../../dist/sources/common-options.js";
import { collect, startPipeline } from "./pipeline.js";

/** `start` is the source's own; by default it does nothing, and the test pushes into the capture. */
export async function startCapture(world, written, start = async () => ({ close: async () => {} })) {
  const { journal } = await startPipeline(world);
  const config = {
    name: "board",
    definition: { type: "test", start },
    options: section(captureOptions).parse(written),
  };
  const capture = new Capture(config, { world, journal, isBusy: () => false });
  await capture.start();
  return { capture, records: () => collect(journal) };
}
