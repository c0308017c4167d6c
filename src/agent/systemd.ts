/** Tells systemd how the agent is doing (sd_notify). Without NOTIFY_SOCKET it does nothing. */
import { every, type CancelTimer, type Clock } from "../platform/clock.js";
import { loadLibc } from "../platform/libc.js";

const AF_UNIX = 1;
const DATAGRAM_CLOSE_ON_EXEC = 2 | 0o2000000;
const DONT_WAIT = 0x40;

export interface Supervisor {
  ready(): void;
  reloading(): void;
  stopping(): void;
  /** Feeds the watchdog for as long as `isMoving` says so. */
  feedWatchdog(isMoving: () => boolean): CancelTimer;
}

async function openNotifySocket(path: string): Promise<(message: string) => void> {
  const libc = await loadLibc();
  const fd = libc.call("int socket(int, int, int)", AF_UNIX, DATAGRAM_CLOSE_ON_EXEC, 0);
  // A leading @ stands for the abstract namespace. All our architectures are little-endian.
  const address = Buffer.concat([Buffer.from([AF_UNIX, 0]), Buffer.from(path.replace(/^@/, "\0"))]);
  return (message) => {
    const bytes = Buffer.from(message);
    try {
      libc.call(
        "long sendto(int, void *, size_t, int, void *, int)",
        fd,
        bytes,
        bytes.length,
        DONT_WAIT,
        address,
        address.length,
      );
    } catch {
      // There is nobody else to tell, and capture matters more.
    }
  };
}

export async function connectToSupervisor(environment: NodeJS.ProcessEnv, clock: Clock): Promise<Supervisor> {
  const { NOTIFY_SOCKET, WATCHDOG_USEC, WATCHDOG_PID = process.pid } = environment;
  // The commands of `exec` sources must not speak for the agent.
  for (const name of ["NOTIFY_SOCKET", "WATCHDOG_USEC", "WATCHDOG_PID"]) delete environment[name];
  const send = NOTIFY_SOCKET ? await openNotifySocket(NOTIFY_SOCKET) : (): void => {};
  const watchdogMs = NOTIFY_SOCKET && Number(WATCHDOG_PID) === process.pid ? Number(WATCHDOG_USEC) / 1000 : NaN;
  return {
    ready: () => send("READY=1"),
    reloading: () => send(`RELOADING=1\nMONOTONIC_USEC=${process.hrtime.bigint() / 1000n}`),
    stopping: () => send("STOPPING=1"),
    feedWatchdog: (isMoving) =>
      watchdogMs > 0 ? every(clock, watchdogMs / 3, () => (isMoving() ? send("WATCHDOG=1") : undefined)) : () => {},
  };
}
