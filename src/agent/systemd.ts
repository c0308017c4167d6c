/** Tells systemd how the agent is doing (sd_notify). Without NOTIFY_SOCKET it does nothing. */
import { every, type CancelTimer, type Clock } from "../platform/clock.js";
import { openDatagramSender } from "../platform/datagram-socket.js";

interface Supervisor {
  ready(): void;
  reloading(): void;
  stopping(): void;
  /** Feeds the watchdog for as long as `isMoving` says so. */
  feedWatchdog(isMoving: () => boolean): CancelTimer;
}

async function openNotifySocket(path: string): Promise<(message: string) => void> {
  const send = await openDatagramSender(path.replace(/^@/, "\0"));
  return (message) => {
    try {
      send(Buffer.from(message));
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
