import { randomInt } from "node:crypto";
import { systemClock, type Clock } from "./clock.js";
import { openLevel, type OpenDatabase } from "./database.js";
import type { Diagnostics } from "./errors.js";
import { systemFlash, systemRam, type Flash, type Ram } from "./file-system.js";

/** Everything outside the process that the journal and delivery touch. Tests pass in their own. */
export interface World {
  clock: Clock;
  flash: Flash;
  ram: Ram;
  openDatabase: OpenDatabase;
  /** From 0 up to 1. */
  random(): number;
  diagnose: Diagnostics;
}

export function systemWorld(diagnose: Diagnostics): World {
  return {
    clock: systemClock,
    flash: systemFlash,
    ram: systemRam,
    openDatabase: openLevel,
    // Journal ids come from here. Math.random has a seed of 64 bits, taken early in a boot that every clone shares.
    random: () => randomInt(2 ** 47) / 2 ** 47,
    diagnose,
  };
}
