import { Device } from "../../dist/decode/device.js";
import { valueToJson } from "../../dist/record/json.js";

export const openDevice = (options) => Device.open({ device: "auto", max_line: 65536, ...options });

/** The records of some input, given whole or as a list of pieces, in their JSON shape. */
export async function decode(input, options) {
  const device = await openDevice(options);
  const decoder = device.openDecoder();
  const profiles = [];
  decoder.text.memory.reader.onChange = (name) => profiles.push(name);
  const drafts = [input].flat().flatMap((piece) => decoder.push(Buffer.from(piece)));
  const records = JSON.parse(valueToJson(device.finish([...drafts, ...decoder.flush(true)])));
  return Object.defineProperty(records, "profiles", { value: profiles });
}

export function inPieces(bytes, nextLength) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) pieces.push(bytes.subarray(at, at + nextLength()));
  return pieces;
}
