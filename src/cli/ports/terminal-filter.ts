/** Lets a device colour text and move the cursor, but not reach the clipboard, the title, the window or a printer. */
import { StringDecoder } from "node:string_decoder";
import { printable } from "../../record/printable.js";

const HARMLESS = /\x1b(?:\[[0-9;?]{0,32}[@A-HJ-MPSTXZdfhlmnrsu]|[78=>DEM]|[()][0AB])/.source;
const ESCAPE_OR_C1 = new RegExp(`(${HARMLESS})|[\\x05\\x1b\\x80-\\x9f]`, "g");
const UNFINISHED = /\x1b(?:\[[0-9;?]{0,32}|[()])?$/;

/** Gives the same text however the bytes are split. Other escapes are spelled out. */
export function createTerminalFilter(): (bytes: Buffer) => string {
  const decoder = new StringDecoder();
  let held = "";
  return (bytes) => {
    const text = held + decoder.write(bytes);
    held = UNFINISHED.exec(text)?.[0] ?? "";
    return text
      .slice(0, text.length - held.length)
      .replace(ESCAPE_OR_C1, (found, harmless?: string) => harmless ?? printable(found));
  };
}
