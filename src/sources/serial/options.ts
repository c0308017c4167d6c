import { resolve } from "node:path";
import * as z from "zod";
import {
  choice,
  duration,
  flag,
  integer,
  optional,
  orDefault,
  readContext,
  refuse,
  scalar,
  section,
  text,
  type Values,
} from "../../config/options.js";
import { findWord } from "../../config/suggest.js";
import { BINARY_DEVICES } from "../../decode/profile.js";
import type { LineSettings } from "../../platform/serial-port.js";
import { isUrl } from "./url.js";

const BAUD = { min: 50, max: 12_000_000 };
const MAX_GATHER_MS = 200;

function readBaud(value: string): number | "auto" {
  const rate = Number(value);
  if (Number.isInteger(rate) && rate >= BAUD.min && rate <= BAUD.max) return rate;
  return (
    findWord(value, ["auto"] as const) ??
    refuse(`"${value}" does not fit. Write a whole number, from ${BAUD.min} to ${BAUD.max}, or auto.`)
  );
}

function usbId(description: string): z.ZodType<string> {
  return scalar(
    description,
    (value) =>
      /^(?:0x)?([0-9a-f]{1,4})$/.exec(value.toLowerCase())?.[1]!.padStart(4, "0") ??
      refuse(`"${value}" is not a USB id. Write four hex digits, like "10c4", as \`logferry ports\` shows them.`),
  );
}

/** `usb: "10c4:ea60"`, as lsusb prints it, with the serial number as a third part if wanted. */
function expandShortUsb(written: unknown): unknown {
  if (typeof written !== "string") return written;
  const [vendor, product, ...serial] = written.split(":");
  return { vendor, product, serial: serial.join(":") || undefined };
}

const usb = section({
  vendor: optional(usbId("The adapter's vendor id.")),
  product: optional(usbId("Its product id.")),
  serial: optional(text("Its serial number.")),
  interface: optional(integer("Which of its ports, if it has several.", 0, 255)),
});

const PATH =
  "The port, such as /dev/ttyUSB0 or a link in /dev/serial/by-id; a glob, for one source a match; or socket://host:port or rfc2217://host:port.";

function readPath(value: string): string {
  return isUrl(value) ? value : resolve(readContext().baseDir, value || refuse(`is empty. ${PATH}`));
}

export const LINE_DEFAULTS = {
  baud: 115200,
  data_bits: 8,
  parity: "none",
  stop_bits: 1,
  flow_control: "none",
} as const;

export const serialOptions = {
  path: optional(scalar(PATH, readPath)),
  usb: optional(z.preprocess(expandShortUsb, usb)),
  baud: orDefault(scalar("Bits a second, or auto.", readBaud), LINE_DEFAULTS.baud),
  data_bits: orDefault(integer("Bits in each character.", 5, 8), LINE_DEFAULTS.data_bits),
  parity: orDefault(choice("The parity bit.", ["none", "even", "odd"]), LINE_DEFAULTS.parity),
  stop_bits: orDefault(integer("Stop bits.", 1, 2), LINE_DEFAULTS.stop_bits),
  flow_control: orDefault(
    choice("hardware is RTS/CTS; software is XON/XOFF.", ["none", "hardware", "software"]),
    LINE_DEFAULTS.flow_control,
  ),
  dtr: optional(flag("Set DTR on or off after opening. By default it is left alone.")),
  rts: optional(flag("Set RTS on or off after opening. By default it is left alone.")),
  exclusive: optional(flag("Keep other programs off the port. On by default, but off for a PTY.")),
  gather: optional(
    duration(
      "The longest that bytes wait in the kernel in a steady flow. By default 90ms, and 7ms on ttyACM.",
      "0",
    ).refine(
      (ms) => ms <= MAX_GATHER_MS,
      `is so long that a pause would pass for the end of a record. Write ${MAX_GATHER_MS}ms or less.`,
    ),
  ),
  dead_after: optional(
    duration("Give up a connection whose server has not answered for this long. By default 30s.", "2s"),
  ),
};

/** With those options of every source that say whether the bytes are text. */
export type SerialOptions = Values<typeof serialOptions> & { device?: unknown; encoding?: unknown };

export function isBinary({ device }: SerialOptions): boolean {
  return BINARY_DEVICES.includes(String(device));
}

export function lineSettings(options: SerialOptions, baudRate: number): LineSettings {
  const { data_bits, parity, stop_bits, flow_control } = options;
  return { baudRate, dataBits: data_bits, parity, stopBits: stop_bits, flowControl: flow_control } as LineSettings;
}

export function describeUsb({ vendor, product, serial, interface: number }: NonNullable<SerialOptions["usb"]>): string {
  const details = [serial !== undefined && `serial ${serial}`, number !== undefined && `interface ${number}`];
  return [`USB ${vendor ?? "*"}:${product ?? "*"}`, ...details.filter(Boolean)].join(" ");
}
