import t from "tap";
import { outageLimitBytes } from "../../dist/journal/options.js";
import { availableMemoryBytes } from "../../dist/platform/memory-limit.js";

const within = (files) => availableMemoryBytes((path) => files[path] ?? "", 500e6);

t.test("the lowest of the free memory and the limits of all groups above counts", async (t) => {
  t.equal(within({}), 500e6);
  const unified = {
    "/proc/self/cgroup": "0::/system.slice/logferry.service\n",
    "/sys/fs/cgroup/system.slice/logferry.service/memory.max": "max\n",
  };
  t.equal(within(unified), 500e6);
  t.equal(within({ ...unified, "/sys/fs/cgroup/system.slice/memory.high": "64000000\n" }), 64e6);
  const container = { "/proc/self/cgroup": "5:cpu:/\n4:memory:/docker/1\n" };
  t.equal(within({ ...container, "/sys/fs/cgroup/memory/memory.limit_in_bytes": "96000000\n" }), 96e6);
});

t.test("the stage's bound follows the memory", async (t) => {
  const mebibytes = (memory) => outageLimitBytes({ memoryBytes: memory * 2 ** 20 }) / 2 ** 20;
  t.strictSame([16, 64, 1024].map(mebibytes), [1, 2, 8]);
});
