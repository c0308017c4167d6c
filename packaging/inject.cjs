/**
 * Puts a bundle into a Node runtime with pkg, which needs Node 22 itself and so runs in a process of its own.
 * pkg's command line would download the runtime. Its sea module takes ours, which is why pkg's version is pinned.
 */
const options = require("@yao-pkg/pkg/lib-es5/options");
const sea = require("@yao-pkg/pkg/lib-es5/sea");

const { bundle, runtime, version, output } = JSON.parse(process.argv[2]);
options.default.set({});
sea.default(bundle, {
  nodePath: runtime,
  targets: [{ nodeRange: `node${version}`, platform: "linux", arch: process.arch, output }],
});
