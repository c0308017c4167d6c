/** For tests of serial ports: the board's ear, its view of the line's speed, and a sysfs to plug it into. */
import { createHash } from "node:crypto";
import { mkdirSync, readSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadLibc } from "../../dist/platform/libc.js";
import { temporaryFolder } from "./folders.js";
import { range } from "./records.js";

/** Gives a function that returns all that has been sent to a PTY's master so far. */
export function listenTo(fd) {
  const buffer = Buffer.alloc(65536);
  let heard = "";
  return () => {
    try {
      for (let count; (count = readSync(fd, buffer)) > 0;) heard += buffer.toString("latin1", 0, count);
    } catch (error) {
      if (error.code !== "EAGAIN" && error.code !== "EIO") throw error;
    }
    return heard;
  };
}

export async function speedOf(board) {
  const [TCGETS2, termios] = [0x802c542a, new Uint32Array(11)];
  (await loadLibc()).call("int ioctl(int, unsigned long, void *)", board.pty.fd, TCGETS2, termios);
  return termios[10];
}

/** The same random bytes each time. */
export const noise = (length, seed = 0) =>
  Buffer.concat(
    range(Math.ceil(length / 32)).map((at) => createHash("sha256").update(`${seed} ${at}`).digest()),
    length,
  );

export const waitForState = (gateway, source, state) =>
  gateway.waitForStatus(`${source} to be ${state}`, ({ sources }) => sources[source]?.state === state);

/** A sysfs laid out as the kernel does it, and a /dev. `add` gives the path at which the port's node belongs. */
export function createMachine(t) {
  const root = temporaryFolder(t);
  const [sys, dev] = [join(root, "sys"), join(root, "dev")];
  const fill = (folder, attributes) => {
    mkdirSync(folder, { recursive: true });
    for (const [name, value] of Object.entries(attributes)) if (value) writeFileSync(join(folder, name), `${value}\n`);
    return folder;
  };
  const register = (name, device, attributes = {}) => {
    const tty = fill(join(device, "tty", name), attributes);
    symlinkSync(device, join(tty, "device"));
    symlinkSync(tty, join(sys, "class/tty", name));
    return join(dev, name);
  };
  fill(dev, {});
  fill(join(sys, "class/tty/console"), { active: "tty0 ttyS0" });
  const hub = fill(join(sys, "devices/usb1"), { idVendor: "1d6b", idProduct: "0002", serial: "hub" });
  return {
    dev,
    env: { LOGFERRY_SYSFS: sys, LOGFERRY_DEV: dev },
    addUart: (name, type) => register(name, join(sys, "devices/platform", name), { type }),
    addUsb(name, { ids, serial, product, socket = name, number = 0 }) {
      const [idVendor, idProduct] = ids.split(":");
      const device = fill(join(hub, `1-${socket}`), { idVendor, idProduct, serial, product });
      const port = fill(join(device, `1.${number}`), { bInterfaceNumber: `0${number}` });
      return register(name, name.startsWith("ttyACM") ? port : join(port, name));
    },
  };
}

export const waitForProblem = async (gateway, source, pattern) =>
  (await gateway.waitForStatus(`${pattern}`, ({ sources }) => pattern.test(sources[source].last_error ?? ""))).sources[
    source
  ];

/** Each record as its event, or else its message. */
export const storyOf = async (gateway) => (await gateway.logs()).map((record) => record.event ?? record.message);
