import { constants, openSync } from "node:fs";
import { loadLibc } from "./libc.js";

interface Pty {
  /** The board's end: what is written here comes out of `path`. */
  fd: number;
  /** The end that stands in for a serial port. */
  path: string;
}

const TERMIOS_BYTES = 256;

export async function openPty(): Promise<Pty> {
  const libc = await loadLibc();
  const fd = openSync("/dev/ptmx", constants.O_RDWR | constants.O_NOCTTY | constants.O_NONBLOCK);
  const name = Buffer.alloc(64);
  libc.call("int unlockpt(int)", fd);
  libc.call("int ptsname_r(int, void *, size_t)", fd, name, name.length);
  // Raw from the start: a real port neither echoes nor rewrites line ends.
  const termios = Buffer.alloc(TERMIOS_BYTES);
  libc.call("int tcgetattr(int, void *)", fd, termios);
  libc.call("void cfmakeraw(void *)", termios);
  libc.call("int tcsetattr(int, int, void *)", fd, 0, termios);
  return { fd, path: name.toString("latin1", 0, name.indexOf(0)) };
}
