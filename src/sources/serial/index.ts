/** Reads a serial port. It waits for one that is absent or forbidden, and reopens one that vanishes. */
import type { Problem } from "../../config/document.js";
import { realPath } from "../../platform/attempt.js";
import { isGlob } from "../../platform/glob.js";
import { defineSource } from "../source.js";
import { SerialFollower } from "./follower.js";
import { describeUsb, isBinary, serialOptions, type SerialOptions } from "./options.js";
import { findPlace, findUsbPorts } from "./place.js";

function describe(options: SerialOptions): string {
  const { path, usb, baud } = options;
  const port = [path, usb && describeUsb(usb)].filter(Boolean).join(", ");
  const rate = baud === "auto" ? "at the rate that gives text" : `at ${baud} baud`;
  if (path !== undefined && isGlob(path)) return `read each port that matches ${port} ${rate}`;
  return `read ${port} ${rate}${findPlace(options).path ? "" : " (absent now: it will be waited for)"}`;
}

function validate(options: SerialOptions): Problem[] {
  const { path, usb, baud, rts, flow_control } = options;
  const problems = {
    path: !path && !usb && "needs a value. Name the port, such as /dev/ttyUSB0, or choose it with usb.",
    usb: usb && !(usb.vendor ?? usb.product ?? usb.serial) && "needs a vendor, a product or a serial.",
    baud: baud === "auto" && isBinary(options) && "auto looks for text, and this device sends binary. Write its rate.",
    rts: rts !== undefined && flow_control === "hardware" && "is driven by flow_control: hardware. Remove one.",
  };
  return Object.entries(problems).flatMap(([key, message]) => (message ? { path: [key], message } : []));
}

export const serialSource = defineSource({
  type: "serial",
  options: serialOptions,
  describe,
  validate,
  async start(options, context) {
    const { path, usb } = options;
    if (path === undefined || context.isChild || !isGlob(path)) return new SerialFollower(options, context).start();
    const { followMatches } = await import("../matches.js");
    return followMatches(path, context, (paths) => {
      const wanted = usb && paths.length > 0 && findUsbPorts(usb).map(realPath);
      return wanted ? paths.filter((match) => wanted.includes(realPath(match))) : paths;
    });
  },
});
