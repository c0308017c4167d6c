/** Reads the kernel's log. Each message is stored once in a boot, however often the agent restarts, and a jump in their numbers is a gap. */
import { orDefault, path } from "../../config/options.js";
import { defineSource } from "../source.js";

export const kmsgSource = defineSource({
  type: "kmsg",
  device: "linux",
  options: { path: orDefault(path("The kernel's log device."), "/dev/kmsg") },
  describe: (options) => `read the kernel's log from ${options.path}`,
  start: async (options, context) => (await import("./reader.js")).readKernelLog(options.path, context),
});
