/** The machine's serial ports and their USB identities, from sysfs alone: small images have no udevadm. */
import { existsSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { listFolder } from "./glob.js";
import { attempt, realPath } from "./attempt.js";

/** Ids are four hex digits in lower case. */
export interface UsbIdentity {
  vendor: string;
  product: string;
  serial?: string;
  /** Which port of an adapter or modem that has several. */
  interface?: number;
  description?: string;
}

export interface PortInfo {
  path: string;
  usb?: UsbIdentity;
  /** The kernel's own console, on which a login usually runs. */
  isConsole: boolean;
}

/** These can be moved, for a container that has the host's mounted elsewhere, and for tests. */
const sysFolder = (): string => process.env.LOGFERRY_SYSFS || "/sys";
export const devFolder = (): string => process.env.LOGFERRY_DEV || "/dev";

/** Virtual consoles and old-style PTYs, of which there can be hundreds. */
const NEVER_A_PORT = /^(tty\d*|[pt]ty[a-ep-z][0-9a-f]|console|ptmx)$/;

function attribute(folder: string, name: string): string | undefined {
  const path = join(folder, name);
  return existsSync(path) ? attempt(() => readFileSync(path, "utf8").trim()) || undefined : undefined;
}

/** The tty hangs below its USB interface, directly (ttyACM) or not (ttyUSB), and that below the device. */
function findUsbIdentity(device: string): UsbIdentity | undefined {
  let number: string | undefined;
  for (let folder = device, steps = 0; steps < 4; folder = dirname(folder), steps++) {
    number ??= attribute(folder, "bInterfaceNumber");
    const vendor = attribute(folder, "idVendor");
    if (!vendor) continue;
    return {
      vendor,
      product: attribute(folder, "idProduct") ?? "",
      serial: attribute(folder, "serial"),
      interface: number === undefined ? undefined : parseInt(number, 16),
      description: [attribute(folder, "manufacturer"), attribute(folder, "product")].join(" ").trim() || undefined,
    };
  }
  return undefined;
}

export function listPorts(): PortInfo[] {
  const ttys = join(sysFolder(), "class/tty");
  const consoles = attribute(ttys, "console/active")?.split(" ") ?? [];
  return listFolder(ttys).flatMap((name) => {
    if (NEVER_A_PORT.test(name)) return [];
    const [device, path] = [join(ttys, name, "device"), join(devFolder(), name)];
    // The 8250 driver makes ttyS nodes with no UART behind them. Their type is 0.
    if (!existsSync(device) || !existsSync(path) || attribute(join(ttys, name), "type") === "0") return [];
    return { path, usb: findUsbIdentity(realPath(device)), isConsole: consoles.includes(name) };
  });
}

/** The links that udev makes to a port, which outlast its number. */
export function findStableLink(path: string, kind: "by-id" | "by-path"): string | undefined {
  const folder = join(devFolder(), "serial", kind);
  return listFolder(folder)
    .map((name) => join(folder, name))
    .find((link) => realPath(link) === realPath(path));
}

export function matchesUsb(usb: UsbIdentity | undefined, wanted: Partial<UsbIdentity>): boolean {
  const keys = ["vendor", "product", "serial", "interface"] as const;
  return usb !== undefined && keys.every((key) => wanted[key] === undefined || wanted[key] === usb[key]);
}
