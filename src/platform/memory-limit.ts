/** How much memory this process can count on, and what follows from that for the heap. */
import { readFileSync } from "node:fs";
import { freemem } from "node:os";
import { dirname, join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { attempt } from "./attempt.js";

const MIB = 1024 * 1024;
/** Below this, a flood's usual heap would push the binary's own pages out, to be read from flash again and again. */
const SMALL_BYTES = 160 * MIB;

/** A limit on any group above ours holds for us too. */
function cgroupLimits(read: (path: string) => string): number[] {
  return [...read("/proc/self/cgroup").matchAll(/^\d+:(|[\w,]*\bmemory\b[\w,]*):(\/.*)$/gm)].flatMap(
    ([, controllers, own]) => {
      const names = controllers ? ["memory.limit_in_bytes"] : ["memory.max", "memory.high"];
      const groups = [own!];
      while (groups[0] !== "/") groups.unshift(dirname(groups[0]!));
      const files = groups.flatMap((group) => names.map((name) => join("/sys/fs/cgroup", controllers!, group, name)));
      return files.map((file) => parseInt(read(file)) || Infinity);
    },
  );
}

export function availableMemoryBytes(
  read = (path: string): string => attempt(() => readFileSync(path, "latin1")) ?? "",
  freeBytes = freemem(),
): number {
  return Math.min(freeBytes || Infinity, ...cgroupLimits(read));
}

let bytesAtStart: number | undefined;

/** Later, the process's own use would count against it. */
export function memoryAtStartBytes(): number {
  return (bytesAtStart ??= availableMemoryBytes());
}

export function isMemorySmall(): boolean {
  return memoryAtStartBytes() < SMALL_BYTES;
}

/** Call it before much is loaded: the young heap never shrinks while it is busy. */
export function fitHeapToMemory(): void {
  if (!isMemorySmall()) return;
  for (const flag of ["--semi-space-growth-factor=1", "--heap-growing-percent=10", "--optimize-for-size"])
    setFlagsFromString(flag);
}
