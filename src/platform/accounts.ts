import { userInfo } from "node:os";
import { loadLibc } from "./libc.js";

export function userName(): string {
  try {
    return userInfo().username;
  } catch {
    return String(process.getuid?.());
  }
}

/** Takes a name or a number. Undefined if the machine has no such group. */
export async function findGroupId(group: string): Promise<number | undefined> {
  if (/^\d+$/.test(group)) return Number(group);
  const libc = await loadLibc();
  const pointerBytes = libc.koffi.sizeof("void *");
  const [entry, strings, found] = [Buffer.alloc(4 * pointerBytes), Buffer.alloc(64 * 1024), Buffer.alloc(pointerBytes)];
  libc.call(
    "int getgrnam_r(const char *, void *, void *, size_t, void *)",
    group,
    entry,
    strings,
    strings.length,
    found,
  );
  // The id follows the pointers to the name and the password.
  return found.some(Boolean) ? entry.readUInt32LE(2 * pointerBytes) : undefined;
}
