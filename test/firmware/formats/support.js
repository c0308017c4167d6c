import { deepStrictEqual } from "node:assert";
import { onlyFirmware, readFirmware } from "../../../dist/firmware/manage.js";
import { decode, inPieces } from "../../decode/decoding.js";
import { concat } from "./senders.js";

export const firmwaresOf = (...tables) => onlyFirmware(...tables.map((it) => readFirmware(it, { name: "table" })));

/** The records of a stream, which must be the same whole and byte by byte. */
export async function read(device, tables, stream, more) {
  const options = { device, firmwares: tables && firmwaresOf(...[tables].flat()), ...more };
  const whole = concat(stream);
  const records = await decode([whole], options);
  deepStrictEqual(
    await decode(
      inPieces(whole, () => 1),
      options,
    ),
    records,
  );
  return records;
}

export const messagesOf = (records) => records.map(({ message }) => message);
