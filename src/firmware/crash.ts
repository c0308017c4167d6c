/** Makes a draft of the registers that the shim's Cortex-M fault handler sent. */
import type { Draft, Properties } from "../record/record.js";
import type { Build } from "./firmware.js";
import { buildProperties } from "./message.js";
import { hex, readWords, type Frame } from "./wire.js";

const EXCEPTIONS: Record<number, string> = { 3: "HardFault", 4: "MemManage", 5: "BusFault", 6: "UsageFault" };

/** By bit of the CFSR. */
const CAUSES: Record<number, string> = {
  0: "instruction access violation",
  1: "data access violation",
  4: "MPU fault while stacking",
  8: "instruction bus error",
  9: "precise data bus error",
  10: "imprecise data bus error",
  12: "bus error while stacking",
  16: "undefined instruction",
  17: "invalid state",
  18: "invalid exception return",
  19: "no coprocessor",
  20: "stack overflow",
  24: "unaligned access",
  25: "division by zero",
};

const HAS_FAULT_ADDRESS = 0x8080;
const STACKED = ["r0", "r1", "r2", "r3", "r12", "lr", "pc", "xpsr"];

export function readCrash(frame: Frame, build: Build, context: Properties): Draft {
  const words = readWords(frame);
  const [xpsr = 0, stack = 0, exceptionReturn = 0, exception = 0, stringsAddress, cfsr, hfsr, address] = words.slice(7);
  // The core may also have pushed the FPU's registers, and a word to align the stack.
  const sp = stack + (exceptionReturn & 16 ? 32 : 104) + (xpsr & 512 ? 4 : 0);
  const values = {
    ...Object.fromEntries(STACKED.map((name, index) => [name, words[index]])),
    sp,
    exc_return: exceptionReturn,
    cfsr,
    hfsr,
    fault_address: (cfsr ?? 0) & HAS_FAULT_ADDRESS ? address : undefined,
  };
  const registers = Object.entries(values).flatMap(([name, value]) =>
    value === undefined ? [] : [[name, `0x${hex(value)}`] as const],
  );
  const named = Object.fromEntries(registers);
  const causes = Object.entries(CAUSES).flatMap(([bit, cause]) => ((cfsr ?? 0) & (1 << Number(bit)) ? [cause] : []));
  const reason = (EXCEPTIONS[exception] ?? `Exception ${exception}`) + (causes.length ? ` (${causes.join(", ")})` : "");
  const lines = [reason];
  for (let index = 0; index < registers.length; index += 4) {
    const row = registers.slice(index, index + 4);
    lines.push(row.map(([name, value]) => `${name}=${value}`).join(" "));
  }
  return {
    level: "fatal",
    event: "crash",
    message: lines.join("\n"),
    properties: {
      reason,
      ...named,
      addresses: [named.pc, named.lr],
      ...buildProperties(build),
      strings_address: stringsAddress,
      ...context,
    },
  };
}
