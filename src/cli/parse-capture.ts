/** `logferry parse`: the agent's decoder and filters, fed from a file. */
import { createReadStream } from "node:fs";
import { loadConfig } from "../agent/config.js";
import { loadStorePlace } from "../agent/store-place.js";
import { problemsOf, type Problem } from "../config/document.js";
import { section } from "../config/options.js";
import { suggest } from "../config/suggest.js";
import { detectEncoding, type Encoding } from "../decode/encoding.js";
import { BINARY_DEVICES } from "../decode/profile.js";
import { UNREAD_FRAME } from "../firmware/formats/format.js";
import { firmwareOfFiles, firmwareStore, type Firmwares } from "../firmware/index.js";
import { filterDrafts, openDevice, resolveDevices, type DecodedSource } from "../intake/decoding.js";
import { RepeatFolder } from "../intake/repeats.js";
import { errorCode, errorMessage, LogferryError, UsageError } from "../platform/errors.js";
import { recordToText } from "../query/text.js";
import { valueToJson } from "../record/json.js";
import { createRecord, type Draft, type LogRecord } from "../record/record.js";
import { captureOptions } from "../sources/common-options.js";
import { diagnose, print, wantsColour, warn } from "./output.js";
import { SERVICES } from "./services.js";

export interface ParseOptions {
  device?: string;
  encoding?: string;
  elf?: string[];
  profiles?: string;
  config?: string;
  source?: string;
  format: "text" | "json";
}

const UTF8_MARK = Buffer.from("\uFEFF");
/** Enough to tell UTF-16 that has no byte-order mark. */
const SAMPLE_BYTES = 16;

function refuseProblems(problems: readonly Problem[]): void {
  const lines = problems.map(({ path, message }) => `--${String(path.at(-1))}: ${message}`);
  if (lines.length > 0) throw new UsageError("BAD_OPTION", lines.join("\n"));
}

async function configuredSource(file: string, wanted: string | undefined): Promise<DecodedSource> {
  const { sources } = await loadConfig(file, diagnose, SERVICES);
  const source = sources.find(({ name }) => name === wanted || (wanted === undefined && sources.length === 1));
  if (source) return source;
  const names = sources.map(({ name }) => name);
  throw new UsageError("BAD_OPTION", `--source must name a source of ${file}. ${suggest(wanted ?? "", names)}`);
}

async function chooseSource({
  config,
  source: name,
  device,
  encoding,
  profiles,
}: ParseOptions): Promise<DecodedSource> {
  if (config !== undefined && (device ?? encoding ?? profiles) !== undefined)
    throw new UsageError(
      "BAD_OPTION",
      "with a config, the source gives the device, encoding and profiles. Leave those out.",
    );
  if (config !== undefined) return configuredSource(config, name);
  const { data, error } = section(captureOptions).safeParse({ device, encoding });
  refuseProblems(error ? problemsOf(error) : []);
  const source = { name: name ?? "capture", definition: {}, options: data! };
  refuseProblems(await resolveDevices(profiles, [source]));
  return source;
}

async function chooseFirmwares({ elf, config }: ParseOptions): Promise<Firmwares | undefined> {
  if (elf !== undefined) return firmwareOfFiles(elf, warn);
  return config === undefined ? undefined : firmwareStore(loadStorePlace(config).dir);
}

/** The first piece is long enough to show the encoding. */
async function* readPieces(file: string | undefined): AsyncGenerator<Buffer> {
  const input = file === undefined || file === "-" ? process.stdin : createReadStream(file);
  let start: Buffer | undefined = Buffer.alloc(0);
  try {
    for await (const bytes of input as AsyncIterable<Buffer>) {
      const piece: Buffer = start ? Buffer.concat([start, bytes]) : bytes;
      start = start && piece.length < SAMPLE_BYTES ? piece : undefined;
      if (!start) yield piece;
    }
  } catch (error) {
    const cause = { ENOENT: "no such file", EISDIR: "it is a folder" }[errorCode(error) ?? ""] ?? errorMessage(error);
    throw new LogferryError(
      "CAPTURE_UNREADABLE",
      `cannot read ${file ?? "the input"}: ${cause}. Name a saved capture.`,
      { cause: error },
    );
  }
  if (start) yield start;
}

function encodingOf(start: Buffer): Encoding {
  if (start.toString("hex", 0, 3) === "1f8b08")
    throw new LogferryError("CAPTURE_UNREADABLE", "the capture is compressed. Use `zcat FILE | logferry parse`.");
  const encoding = detectEncoding(start);
  if (encoding !== "utf-32") return encoding;
  throw new LogferryError(
    "CAPTURE_UNREADABLE",
    "the capture is in UTF-32. Save it as UTF-8, or use `iconv -f utf-32`.",
  );
}

/** A saved line has no time of arrival, host or journal, so those are left out. */
function createFormatter(format: ParseOptions["format"]): (record: LogRecord) => string {
  const colour = wantsColour();
  if (format === "text") return (record) => recordToText(record, colour).replace(/^\S+ /, "");
  return (record) => `${valueToJson({ ...record, time: undefined, host: undefined, journal: undefined })}\n`;
}

export async function parseCapture(file: string | undefined, options: ParseOptions): Promise<void> {
  const source = await chooseSource(options);
  const firmwares = await chooseFirmwares(options);
  const pieces = readPieces(file);
  const start = (await pieces.next()).value as Buffer;
  const isBinary = BINARY_DEVICES.includes(source.options.device);
  const isGiven = options.encoding !== undefined || source.options.encoding !== "utf-8" || isBinary;
  const encoding = isGiven ? source.options.encoding : encodingOf(start);
  const firmware = options.elf ? undefined : source.options.firmware;
  const device = await openDevice({ ...source, options: { ...source.options, encoding, firmware } }, firmwares);
  const decoder = device.openDecoder();
  const format = createFormatter(options.format);
  const profiles = new Set<string>();
  let seq = 0;
  let damaged = 0;
  let unread = 0;
  // A file holds no times of arrival, so a run is folded whole.
  const folder = source.options.fold_repeats === undefined ? undefined : new RepeatFolder(Infinity);
  const show = (decoded: Draft[], isEnd = false): Promise<boolean> => {
    const wanted = filterDrafts(device.finish(decoded), source);
    const drafts = folder ? [...folder.fold(wanted, 0), ...(isEnd ? folder.flush() : [])] : wanted;
    damaged += drafts.filter(({ properties }) => properties?.raw !== undefined).length;
    unread += drafts.filter(({ template }) => template === UNREAD_FRAME).length;
    return print(drafts.map((draft) => format(createRecord(draft, source.name, 0, "", "", ++seq))).join(""));
  };
  decoder.text.memory.reader.onChange = (name) => profiles.add(name);
  const hasMark = encoding === "utf-8" && start.subarray(0, UTF8_MARK.length).equals(UTF8_MARK);
  if (!(await show(decoder.push(start.subarray(hasMark ? UTF8_MARK.length : 0))))) return;
  for await (const bytes of pieces) if (!(await show(decoder.push(bytes)))) return;
  await show(decoder.flush(true), true);
  firmwares?.reportMismatch?.();
  if (decoder.profile === "logferry") profiles.add("logferry");
  if (source.options.device === "auto") diagnose(`read as ${[...profiles].join(", then ") || decoder.profile}`);
  if (unread > 0) diagnose(`${unread} frame(s) fit no table. Give the table of the build that sent them, with --elf.`);
  if (damaged > 0 && !isGiven)
    diagnose(
      `${damaged} record(s) hold bytes that are not UTF-8; see their property "raw". If it is Latin-1 text, add --encoding latin1; convert another code page with iconv.`,
    );
}
