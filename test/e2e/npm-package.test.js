import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { root } from "../../packaging/paths.js";
import { needs } from "../support/debian.js";
import { temporaryFolder } from "../support/folders.js";
import { cli } from "../support/gateway.js";

// npm installs from a git URL by cloning, building and packing, so this covers `npm pack` as well.
t.test("the package works when installed from a git URL", needs("git"), async (t) => {
  const [repository, project] = [temporaryFolder(t), temporaryFolder(t)];
  const copy = `tar -C "$0" --exclude=./node_modules --exclude=./build --exclude=./dist --exclude=./.git --exclude=./.tap -c . | tar -x`;
  const commit = "git init -q && git add -A && git -c user.name=test -c user.email=test@example.com commit -qm copy";
  execFileSync("sh", ["-c", `${copy} && ${commit}`, root], { cwd: repository });
  writeFileSync(join(project, "package.json"), "{}");
  const outside = { cwd: project };
  const installed = await cli(t, ["install", "--prefer-offline", `git+file://${repository}`], {
    ...outside,
    command: "npm",
  });
  t.equal(installed.code, 0, "installs", { output: installed.output });

  t.match(await cli(t, ["demo", "--for", "2s"], { ...outside, command: join(project, "node_modules/.bin/logferry") }), {
    code: 0,
    stdout: /delivered, 0 lost/,
  });
  const library = await cli(t, ["-e", 'import("logferry").then(({ LEVELS }) => console.log(LEVELS.at(-1)))'], {
    ...outside,
    command: process.execPath,
  });
  t.equal(library.stdout, "fatal\n");
});
