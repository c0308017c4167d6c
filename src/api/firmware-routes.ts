/** Uploading an ELF, and copying the store's firmware files, without which a pulled journal would read differently. */
import { readFile } from "node:fs/promises";
import type { Context } from "hono";
import { formatSize } from "../config/units.js";
import { firmwareStore } from "../firmware/store.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import { parametersOfUrl, readFlag, shortened } from "../query/parameters.js";
import { Refusal, type ApiApp, type ApiContext, type ApiEnv } from "./context.js";

const MAX_UPLOAD_BYTES = 64_000_000;

/** Into one buffer of the stated size, so that a large ELF is not in RAM twice. */
async function readUpload(c: Context<ApiEnv>): Promise<Buffer> {
  const length = Number(c.req.header("content-length") ?? NaN);
  if (Number.isNaN(length)) throw new Refusal(411, "LENGTH_NEEDED", "send the ELF as the body, with a Content-Length.");
  if (length > MAX_UPLOAD_BYTES) {
    const message = `the body is over ${formatSize(MAX_UPLOAD_BYTES)}. Send only its table, with \`logferry firmware add --url\`.`;
    throw new Refusal(413, "TOO_LARGE", message);
  }
  const bytes = Buffer.alloc(length);
  let filled = 0;
  for await (const chunk of (c.req.raw.body ?? []) as AsyncIterable<Uint8Array>) {
    bytes.set(chunk, filled);
    filled += chunk.length;
  }
  return bytes;
}

export function addFirmwareRoutes(app: ApiApp, api: ApiContext): void {
  const { dir } = api.agent.config.store;
  let isUploading = false;

  app.get("/v1/firmware", api.allow("read"), async (c) => {
    parametersOfUrl(c.req.url, []);
    const { listFirmware } = await import("../firmware/manage.js");
    return c.json({ firmware: listFirmware(dir) });
  });

  app.get("/v1/firmware/:file", api.allow("read"), async (c) => {
    const entry = firmwareStore(dir)
      .entries()
      .find(({ file }) => file === c.req.param("file"));
    if (!entry) throw new Refusal(404, "NO_SUCH_FIRMWARE", "there is no such file. /v1/firmware lists them.");
    api.takeSlot(c);
    return c.body(new Uint8Array(await readFile(entry.path)), 200, { "content-type": "application/gzip" });
  });

  app.post("/v1/firmware", api.allow("admin"), async (c) => {
    const parameters = parametersOfUrl(c.req.url, ["name", "source", "unverified"]);
    const { name = "firmware.elf", source } = parameters;
    const options = { name: shortened(name), source, isUnverified: readFlag(parameters, "unverified") };
    if (isUploading) throw new Refusal(429, "UPLOAD_RUNNING", "another upload is running. Try again after it.");
    isUploading = true;
    try {
      const { readFirmwareInTurns, saveFirmware } = await import("../firmware/manage.js");
      const firmware = await readUpload(c)
        .then((bytes) => readFirmwareInTurns(bytes, options))
        .catch((error) => {
          const isBadElf = error instanceof LogferryError && !(error instanceof Refusal);
          throw isBadElf ? new Refusal(400, error.code, error.message) : error;
        });
      const added = await saveFirmware(dir, firmware).catch((error) => {
        throw new Refusal(503, "FIRMWARE_NOT_STORED", `cannot store it: ${errorMessage(error)}. Check the flash.`);
      });
      return c.json(added);
    } finally {
      isUploading = false;
    }
  });
}
