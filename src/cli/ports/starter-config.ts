/** The text of a first config. It is made from sysfs alone, since opening a port can reset its board. */
import { basename } from "node:path";
import { findStableLink, matchesUsb, type PortInfo } from "../../platform/port-list.js";
import { printable } from "../../record/printable.js";

/** A USB device writes its own name and serial number, so neither may break out of its line or be expanded. */
const comment = (text: string): string => printable(text).replace(/\s+/g, " ");
const isPlain = (text: string): boolean => /^[\w .:/+-]+$/.test(text);

/** By USB identity where that is unique, since ttyUSB numbers follow the order of plugging in. */
function chooser({ path, usb }: PortInfo, all: readonly PortInfo[]): string {
  if (!usb) return `path: ${JSON.stringify(path)}`;
  const ids = { vendor: usb.vendor, product: usb.product, ...(isPlain(usb.serial ?? "") && { serial: usb.serial }) };
  const unique = [ids, { ...ids, interface: usb.interface }].find(
    (wanted) => all.filter((port) => matchesUsb(port.usb, wanted)).length === 1,
  );
  if (!unique)
    return `path: ${JSON.stringify(findStableLink(path, "by-path") ?? path)} # its USB ids are not unique: keep it in this socket`;
  return `usb: { ${Object.entries(unique)
    .map(([key, value]) => `${key}: ${JSON.stringify(value)}`)
    .join(", ")} }`;
}

function serialSource(name: string, choice: string): string[] {
  return [
    `${name}:`,
    "  type: serial",
    `  ${choice}`,
    "  baud: auto # or the rate, like 115200, which spares the search",
    "  device: auto # or a profile, like esp-idf, zephyr or linux",
  ];
}

function sourceLines(ports: readonly PortInfo[]): string[] {
  const lines = ports.flatMap((port) => {
    const source = serialSource(basename(port.path).replace(/\W/g, "_"), chooser(port, ports));
    if (port.usb)
      return [`# ${comment(port.usb.description ?? "A USB port")}, now at ${comment(port.path)}`, ...source];
    // A built-in UART is there whether or not anything is wired to it, and often serves a login or Bluetooth.
    const what = port.isConsole
      ? "this machine's own console"
      : "built in. Remove the # signs if a board is wired to it";
    return [`# ${comment(port.path)} is ${what}.`, ...(port.isConsole ? [] : source.map((line) => `# ${line}`))];
  });
  if (ports.some((port) => port.usb)) return lines;
  return [
    "# No USB port was plugged in. These take each one that comes, as a source of its own.",
    ...serialSource("usb", 'path: "/dev/ttyUSB*"'),
    ...serialSource("acm", 'path: "/dev/ttyACM*"'),
    ...lines,
  ];
}

export function starterConfig(ports: readonly PortInfo[], store: { dir: string; run_dir: string }): string {
  return `# Written by \`logferry init\`. After a change, \`logferry check\` says what it would do.

store:
  dir: ${JSON.stringify(store.dir)} # on flash: the history, and what targets are still owed
  run_dir: ${JSON.stringify(store.run_dir)} # in RAM
  max_size: 64MB # the oldest records make room
  sync_delivered_every: 10m # what an upstream has acknowledged waits this long for the flash, which spares it

sources:
${sourceLines(ports)
  .map((line) => `  ${line}`)
  .join("\n")}
  # This machine's kernel log:
  # kernel: { type: kmsg }

# With no target, records stay here for \`logferry logs\`. To forward them too:
# targets:
#   cloud:
#     type: http
#     url: https://logs.example.com/ingest
`;
}
