/** The few system calls that Node lacks, through koffi. */
import { constants } from "node:os";
import type Koffi from "koffi";

export interface Libc {
  koffi: typeof Koffi;
  /** Calls a C function, given by its prototype, and throws as Node's own calls do when it returns -1. */
  call(prototype: string, ...args: unknown[]): number;
  /** The same on a worker thread, for calls that wait on flash. Says only whether it worked. */
  callInBackground(prototype: string, ...args: unknown[]): Promise<boolean>;
}

let loaded: Promise<Libc> | undefined;

export function loadLibc(): Promise<Libc> {
  return (loaded ??= import("koffi").then(({ default: koffi }) => {
    const library = koffi.load("libc.so.6");
    const functions = new Map<string, ReturnType<typeof library.func>>();
    const find = (prototype: string): ReturnType<typeof library.func> => {
      if (!functions.has(prototype)) functions.set(prototype, library.func(prototype));
      return functions.get(prototype)!;
    };
    return {
      koffi,
      call(prototype, ...args) {
        const result = Number(find(prototype)(...args));
        if (result !== -1) return result;
        const errno = koffi.errno();
        const code = Object.entries(constants.errno).find(([, number]) => number === errno)?.[0] ?? `errno ${errno}`;
        throw Object.assign(new Error(`${code}: ${/(\w+)\(/.exec(prototype)?.[1]} failed`), { code });
      },
      callInBackground: (prototype, ...args) =>
        new Promise((resolve) => {
          find(prototype).async(...args, (error: unknown, result: number) => resolve(!error && result !== -1));
        }),
    };
  }));
}
