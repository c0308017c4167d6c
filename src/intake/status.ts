export type DeviceAlert = "boot_loop" | "silent";

export interface IntakeStatus {
  /** Records stored. */
  received: number;
  /** Records that the config asked to leave out. */
  filtered: number;
  /** Records that `fold_repeats` counted in place of storing them. */
  folded?: number;
  /** Records lost to `rate_limit`. */
  discarded: number;
  /** Boots and crashes seen since the agent's start. */
  boots: number;
  crashes: number;
  /** The device's boot count, which survives restarts. */
  boot?: number;
  /** The profile in use; under `auto`, the one that it has settled on. */
  device?: string;
  /** What is wrong with the device itself. */
  alert?: DeviceAlert;
}
