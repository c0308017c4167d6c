/** Compares the table of lines with what binutils' addr2line says of the same ELF. */
import { execFileSync } from "node:child_process";
import { demangle } from "../../dist/firmware/demangle.js";
import { locate } from "../../dist/firmware/places.js";

/** Every second byte of every function, or an even choice of `most` of them. */
export function codeAddresses({ functions }, most = Infinity) {
  const all = functions.flatMap(([start, size]) => Array.from({ length: size >> 1 }, (_, index) => start + 2 * index));
  const step = Math.ceil(all.length / Math.min(most, all.length));
  return all.filter((_, index) => index % step === 0).map((address) => `0x${address.toString(16)}`);
}

/** What the optimiser adds to a symbol is no part of a function's name. */
const frameText = (name = "?", place = "?") => `${demangle(name).replace(/\..*/, "")} at ${place}`;

/** For each address its frames, the innermost first. */
export function ourFrames(firmware, addresses) {
  const frames = [];
  for (let start = 0; start < addresses.length; start += 32) {
    const some = addresses.slice(start, start + 32);
    for (const place of locate(
      firmware,
      some,
      some.map((address) => `pc ${address.slice(2).padStart(8, "0")}`).join("\n"),
    ))
      frames.push(
        [...(place.inlined ?? []), place].map((it) => frameText(it.function, it.line && `${it.file}:${it.line}`)),
      );
  }
  return frames;
}

export function theirFrames(addr2line, elf, addresses) {
  // When first asked for an inlined C++ function that has no mangled name, binutils 2.40 gives its caller's name.
  const input = addresses.map((address) => `${address}\n${address}\n`).join("");
  return execFileSync(addr2line, ["-a", "-i", "-f", "-e", elf], {
    input,
    encoding: "utf8",
    maxBuffer: 2 ** 30,
    stdio: "pipe",
  })
    .split(/^0x[0-9a-f]+\n/m)
    .filter((_, index) => index > 0 && index % 2 === 0)
    .map((text) =>
      [...text.matchAll(/(.*)\n(.*)\n/g)].map(([, name, place]) => frameText(name, /^.*:[1-9]\d*/.exec(place)?.[0])),
    );
}

/** The addresses at which the two differ. */
export function findMismatches(addr2line, elf, firmware, addresses) {
  const [ours, theirs] = [ourFrames(firmware, addresses), theirFrames(addr2line, elf, addresses)];
  return addresses
    .map((address, index) => ({ address, ours: ours[index], theirs: theirs[index] }))
    .filter((it) => String(it.ours) !== String(it.theirs));
}
