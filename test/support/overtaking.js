/**
 * Logrotate's steps, one system call at a time, taken between the file calls of an agent in this process.
 * Real logrotate hits such a moment only by luck.
 */
import fs from "node:fs";
import { syncBuiltinESMExports } from "node:module";
import { gzipSync } from "node:zlib";

const CALLS = ["statSync", "fstatSync", "openSync", "readSync", "readdirSync"];

/** Appends with `write` and rotates, `rounds` times. Yields wherever another process could look. */
export function* rotationSteps(path, { copytruncate, compress, delaycompress }, rounds, write) {
  // Times that rise as they would at logrotate's pace, and that can be copied exactly.
  let seconds = Math.floor(Date.now() / 1000);
  const stamp = (file, time = ++seconds) => fs.utimesSync(file, time, time);
  function* copy(to, bytes) {
    for (const piece of ["", bytes.subarray(0, 20), bytes.subarray(20)]) {
      fs.appendFileSync(to, piece);
      yield stamp(to);
    }
  }
  function* pack(file) {
    yield* copy(`${file}.gz`, gzipSync(fs.readFileSync(file)));
    yield stamp(`${file}.gz`, fs.statSync(file).mtimeMs / 1000);
    yield fs.rmSync(file);
  }
  const extension = compress ? ".gz" : "";
  for (let round = 0; round < rounds; round++) {
    write();
    yield stamp(path);
    if (delaycompress && round > 0) yield* pack(`${path}.1`);
    for (let number = round; number > 0; number--)
      yield fs.renameSync(`${path}.${number}${extension}`, `${path}.${number + 1}${extension}`);
    if (copytruncate) yield* copy(`${path}.1`, fs.readFileSync(path));
    else yield fs.renameSync(path, `${path}.1`);
    fs.writeFileSync(path, "");
    yield stamp(path);
    if (compress && !delaycompress) yield* pack(`${path}.1`);
  }
}

/** Takes all the steps: now and then a few just before a file call, and the rest while the agent sleeps. */
export async function overtake(steps, random, agent) {
  let [isDone, isStepping] = [false, false];
  const take = (most) => {
    isStepping = true;
    for (let count = Math.ceil(random() * most); count > 0; count--) isDone = steps.next().done;
    isStepping = false;
  };
  const [chance, most] = [0.01 * 20 ** random(), 24 ** random()];
  const originals = Object.fromEntries(CALLS.map((name) => [name, fs[name]]));
  for (const name of CALLS) {
    fs[name] = (...args) => {
      if (!isStepping && random() < chance) take(most);
      return originals[name](...args);
    };
  }
  syncBuiltinESMExports();
  try {
    while (!isDone) {
      take(most);
      await agent.settle(Math.round(6000 * random() ** 2));
    }
  } finally {
    Object.assign(fs, originals);
    syncBuiltinESMExports();
  }
}

/** Takes `step` just before a call of that name, after `count` others. Gives a way to call it off. */
export function beforeCall(name, count, step) {
  const original = fs[name];
  const restore = () => ((fs[name] = original), syncBuiltinESMExports());
  fs[name] = (...args) => {
    if (count-- === 0) (restore(), step());
    return original(...args);
  };
  syncBuiltinESMExports();
  return restore;
}

/** Resolves once `step` has been taken, just before the agent next lists its files. */
export const beforeListing = (step) => new Promise((resolve) => beforeCall("lstatSync", 0, () => resolve(step())));
