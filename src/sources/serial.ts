/** Reads a serial port. It waits for one that is absent or forbidden, and reopens one that vanishes. */
import { existsSync } from "node:fs";
import { userInfo } from "node:os";
import { choice, integer, orDefault, path, type Values } from "../config/options.js";
import { every, sleep } from "../platform/clock.js";
import { errorMessage } from "../platform/errors.js";
import { openSerialPort, type SerialPort, type SerialSettings } from "../platform/serial-port.js";
import { defineSource, type SourceContext } from "./source.js";

const REOPEN_MS = 500;
const CHECK_PATH_MS = 1000;
/** At shutdown, enough reads to empty the kernel's buffers but not to follow a flood. */
const LAST_READS = 32;

const options = {
  path: path("The port, such as /dev/ttyUSB0 or a link in /dev/serial/by-id."),
  baud: orDefault(integer("Bits a second.", 50, 12_000_000), 115200),
  data_bits: orDefault(integer("Bits in each character.", 5, 8), 8),
  parity: orDefault(choice("The parity bit.", ["none", "even", "odd"]), "none"),
  stop_bits: orDefault(integer("Stop bits.", 1, 2), 1),
  flow_control: orDefault(
    choice("hardware is RTS/CTS; software is XON/XOFF.", ["none", "hardware", "software"]),
    "none",
  ),
};

function settingsOf(values: Values<typeof options>): SerialSettings {
  const { path, baud, data_bits, parity, stop_bits, flow_control } = values;
  return {
    path,
    baudRate: baud,
    dataBits: data_bits,
    parity,
    stopBits: stop_bits,
    flowControl: flow_control,
  } as SerialSettings;
}

function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}

// serialport's errors have no code, only the C library's words.
function explain(error: unknown, port: string): string {
  const cause = errorMessage(error);
  if (/permission denied/i.test(cause)) {
    return `cannot open ${port}: permission denied. Add user ${userName()} to the device's group (usually dialout), then restart. Retrying meanwhile. [SERIAL_DENIED]`;
  }
  if (/lock|busy/i.test(cause))
    return `cannot open ${port}: another program holds it. Close that program. Retrying meanwhile. [SERIAL_BUSY]`;
  return `cannot open ${port}: ${cause}. Check that it is a serial port and takes these settings. Retrying meanwhile. [SERIAL_FAILED]`;
}

async function tryOpening(settings: SerialSettings, context: SourceContext): Promise<SerialPort | undefined> {
  if (!existsSync(settings.path))
    return void context.setState(
      "waiting",
      `${settings.path} is absent. Waiting for it to be plugged in. [SERIAL_ABSENT]`,
    );
  try {
    const port = await openSerialPort(settings);
    context.setState("open");
    return port;
  } catch (error) {
    return void context.setState("waiting", explain(error, settings.path));
  }
}

async function readUntilGone(port: SerialPort, context: SourceContext): Promise<void> {
  const stream = context.openStream();
  const leave = (): void => {
    for (let reads = 0, bytes; reads < LAST_READS && (bytes = port.readWaiting()).length > 0; reads++)
      stream.push(bytes);
    void port.close();
  };
  const cancelCheck = every(context.clock, CHECK_PATH_MS, () => (port.isStillAtPath() ? undefined : leave()));
  context.stopping.addEventListener("abort", leave);
  for (let bytes; !context.stopping.aborted && (bytes = await port.read()); await context.ready()) stream.push(bytes);
  context.stopping.removeEventListener("abort", leave);
  cancelCheck();
  stream.end();
  await port.close();
}

async function follow(first: SerialPort | undefined, settings: SerialSettings, context: SourceContext): Promise<void> {
  const properties = { path: settings.path };
  for (let port = first; ;) {
    if (port) await readUntilGone(port, context);
    if (context.stopping.aborted) return;
    if (port) {
      context.note({ level: "warn", event: "detach", message: `${settings.path} is gone`, properties });
      context.setState("waiting");
    }
    await sleep(context.clock, REOPEN_MS, context.stopping);
    port = context.stopping.aborted ? undefined : await tryOpening(settings, context);
    if (port) context.note({ level: "info", event: "attach", message: `${settings.path} is open`, properties });
  }
}

export const serialSource = defineSource({
  type: "serial",
  options,
  describe: (values) =>
    `read ${values.path} at ${values.baud} baud${existsSync(values.path) ? "" : " (absent now: it will be waited for)"}`,
  async start(values, context) {
    const settings = settingsOf(values);
    const following = follow(await tryOpening(settings, context), settings, context);
    return { close: () => following };
  },
});
