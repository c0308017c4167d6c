/**
 * The script inside the single binary. The program's parts and its addons are attached after the end of the
 * executable, with an index last: Node 20.11, the armv7 runtime, has no assets, and this serves all three.
 * A part is read when it is first required, so a feature that is not used takes no memory.
 */
const fs = require("node:fs");
const { createRequire } = require("node:module");
const vm = require("node:vm");

// Kept open, so that an upgrade that replaces the file cannot change a running agent's parts.
const fd = fs.openSync(process.execPath, "r");

function readBefore(end, length) {
  const bytes = Buffer.allocUnsafeSlow(length);
  fs.readSync(fd, bytes, 0, length, end - length);
  return bytes;
}

const indexEnd = fs.fstatSync(fd).size - 4;
const index = JSON.parse(readBefore(indexEnd, readBefore(indexEnd + 4, 4).readUInt32LE()));
const readAttachment = (name) => readBefore(index[name].end, index[name].length);

const PARAMETERS = ["require", "module", "exports", "__filename", "__dirname", "readAttachment"];
const requireOutside = createRequire(process.execPath);
const parts = new Map();

function requirePart(name) {
  if (!Object.hasOwn(index, name)) return requireOutside(name);
  if (!parts.has(name)) {
    const part = { exports: {} };
    parts.set(name, part);
    const run = vm.compileFunction(readAttachment(name).toString(), PARAMETERS, {
      filename: `logferry/dist/${name.slice(2)}`,
    });
    run(requirePart, part, part.exports, process.execPath, "/", readAttachment);
  }
  return parts.get(name).exports;
}

requirePart("./main.js");
