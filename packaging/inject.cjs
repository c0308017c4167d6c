/**
 * Puts a script into a Node runtime with pkg, which needs Node 22 itself and so runs in a process of its own.
 * pkg's command line rejects armv7. Its sea module does not, which is why pkg's version is pinned.
 */
const options = require("@yao-pkg/pkg/lib-es5/options");
const sea = require("@yao-pkg/pkg/lib-es5/sea");

const [script, target] = process.argv.slice(2);
options.default.set({});
// V8 sizes its heap for a desktop. These hold a flood under 130 MiB at no cost in CPU. Node 20 ignores them.
const execArgv = ["--max-semi-space-size=8", "--heap-growing-percent=30", "--no-allocation-site-pretenuring"];
sea.default(script, { targets: [JSON.parse(target)], seaConfig: { execArgv } });
