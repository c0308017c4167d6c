import * as z from "zod";
import {
  choice,
  flag,
  integer,
  optional,
  orDefault,
  path,
  refuse,
  scalar,
  section,
  text,
  type Values,
} from "../../config/options.js";
import { findWord } from "../../config/suggest.js";

const BAUD = { min: 50, max: 12_000_000 };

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

export const serialOptions = {
  path: optional(
    path("The port, such as /dev/ttyUSB0 or a link in /dev/serial/by-id; or a glob, for one source a match."),
  ),
  usb: optional(z.preprocess(expandShortUsb, usb)),
  baud: orDefault(scalar("Bits a second, or auto.", readBaud), 115200),
  data_bits: orDefault(integer("Bits in each character.", 5, 8), 8),
  parity: orDefault(choice("The parity bit.", ["none", "even", "odd"]), "none"),
  stop_bits: orDefault(integer("Stop bits.", 1, 2), 1),
  flow_control: orDefault(
    choice("hardware is RTS/CTS; software is XON/XOFF.", ["none", "hardware", "software"]),
    "none",
  ),
  dtr: optional(flag("Set DTR on or off after opening. By default it is left alone.")),
  rts: optional(flag("Set RTS on or off after opening. By default it is left alone.")),
};

/** With those options of every source that say whether the bytes are text. */
export type SerialOptions = Values<typeof serialOptions> & { device?: unknown; encoding?: unknown };

export function isBinary({ device }: SerialOptions): boolean {
  return device === "logferry";
}

export function describeUsb({ vendor, product, serial, interface: number }: NonNullable<SerialOptions["usb"]>): string {
  const details = [serial !== undefined && `serial ${serial}`, number !== undefined && `interface ${number}`];
  return [`USB ${vendor ?? "*"}:${product ?? "*"}`, ...details.filter(Boolean)].join(" ");
}
