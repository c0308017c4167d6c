import t from "tap";
import { State } from "../../dist/journal/state.js";
import { afterKill, createWorld } from "../support/fake-world.js";

async function load(world) {
  const state = new State(world, "/flash/level", "/run");
  await world.clock.finish(state.loadDatabase());
  state.loadRunFolder(true);
  return state;
}

const save = (world, state) => world.clock.finish(state.save(state.takeChanges(0, true)));

t.test("a removed value leaves nothing in the run directory, and nothing to save", async (t) => {
  const world = createWorld();
  const state = await load(world);
  state.slot("brief").set(1);
  state.slot("brief").set(undefined);
  t.strictSame([...world.runFiles.keys()], []);
  t.equal(state.takeChanges(0, true), undefined);
});

t.test("a kill does not bring back a removed value that level has", async (t) => {
  const first = createWorld();
  const before = await load(first);
  for (const key of ["gone", "back"]) before.slot(key).set(1);
  await save(first, before);
  for (const key of ["gone", "back"]) before.slot(key).set(undefined);
  before.slot("back").set(2);

  const second = afterKill(first, 2);
  const after = await load(second);
  t.strictSame([after.slot("gone").get(), after.slot("back").get()], [undefined, 2]);
  await save(second, after);
  t.strictSame([...second.disk.database.keys()], ["back", "saved-at"]);
  t.equal(second.runFiles.size, 1, "only the value that is left has a file");
});
