/**
 * Puts a script into a Node runtime with pkg, which needs Node 22 itself and so runs in a process of its own.
 * pkg's command line rejects armv7. Its sea module does not, which is why pkg's version is pinned.
 */
const options = require("@yao-pkg/pkg/lib-es5/options");
const sea = require("@yao-pkg/pkg/lib-es5/sea");

const [script, target] = process.argv.slice(2);
options.default.set({});
// Node 20 ignores these.
const execArgv = [
  // V8 sizes its heap for a desktop. These hold a flood under 130 MiB at no cost in CPU.
  "--max-semi-space-size=8",
  "--heap-growing-percent=50",
  "--no-allocation-site-pretenuring",
  // Each helper thread keeps a heap of its own in the C library.
  "--v8-pool-size=1",
  // The agent gives memory back itself, when there is some to gain.
  "--no-memory-reducer",
  // A console does not repay the optimising compiler for minutes, and a flood gets there in milliseconds.
  "--invocation-count-for-turbofan=15000",
];
sea.default(script, { targets: [JSON.parse(target)], seaConfig: { execArgv } });
