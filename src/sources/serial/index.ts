/** Reads a serial port, here or across the network. It waits for one that is absent or forbidden, and reopens one that vanishes. */
import type { Problem } from "../../config/document.js";
import { realPath } from "../../platform/attempt.js";
import { isGlob } from "../../platform/glob.js";
import { defineSource } from "../source.js";
import { SerialFollower } from "./follower.js";
import { LocalAccess } from "./local.js";
import { describeUsb, isBinary, LINE_DEFAULTS, serialOptions, type SerialOptions } from "./options.js";
import { findPlace, findUsbPorts } from "./place.js";
import { isUrl, readPortUrl } from "./url.js";

function describe(options: SerialOptions): string {
  const { path, usb, baud } = options;
  const port = [path, usb && describeUsb(usb)].filter(Boolean).join(", ");
  const rate = baud === "auto" ? "at the rate that gives text" : `at ${baud} baud`;
  if (path !== undefined && isUrl(path))
    return `connect to ${path} and read it${readPortUrl(path).url?.scheme === "rfc2217" ? ` ${rate}` : ""}`;
  if (path !== undefined && isGlob(path)) return `read each port that matches ${port} ${rate}`;
  return `read ${port} ${rate}${findPlace(options).path ? "" : " (absent now: it will be waited for)"}`;
}

/** A config with any of these starts: the source waits with a bad URL, and does without an option that cannot apply. */
function findUrlProblems(path: string, options: SerialOptions): Problem[] {
  const { url, problem } = readPortUrl(path);
  const settings = { ...LINE_DEFAULTS, dtr: undefined, rts: undefined };
  const unsettable = Object.entries(url?.scheme === "socket" ? settings : {})
    .filter(([key, unchanged]) => options[key as keyof typeof settings] !== unchanged)
    .map(([key]) => [key, "cannot be set through socket://. Set it on the server, or use rfc2217:// if it has that."]);
  return toProblems({
    path: problem,
    usb: options.usb && "chooses a port of this machine, and path is a URL. Remove one.",
    exclusive: options.exclusive && "is for a port of this machine: a server decides who may connect. Remove it.",
    ...Object.fromEntries(unsettable),
  }).map((found) => ({ ...found, isTolerated: true }));
}

function toProblems(messages: Record<string, string | false | undefined>): Problem[] {
  return Object.entries(messages).flatMap(([key, message]) => (message ? { path: [key], message } : []));
}

function validate(options: SerialOptions): Problem[] {
  const { path, usb, baud, rts, flow_control } = options;
  const isRemote = path !== undefined && isUrl(path);
  const problems = toProblems({
    path: !path && !usb && "needs a value. Name the port, such as /dev/ttyUSB0, or choose it with usb.",
    usb: usb && !(usb.vendor ?? usb.product ?? usb.serial) && "needs a vendor, a product or a serial.",
    baud: baud === "auto" && isBinary(options) && "auto looks for text, and this device sends binary. Write its rate.",
    rts: rts !== undefined && flow_control === "hardware" && "is driven by flow_control: hardware. Remove one.",
    dead_after: !isRemote && options.dead_after !== undefined && "is for a port across the network. Remove it.",
  });
  return isRemote ? [...problems, ...findUrlProblems(path, options)] : problems;
}

export const serialSource = defineSource({
  type: "serial",
  options: serialOptions,
  describe,
  validate,
  async start(options, context) {
    const { path, usb } = options;
    if (path !== undefined && isUrl(path)) {
      const { RemoteAccess } = await import("./remote/index.js");
      return new SerialFollower(options, new RemoteAccess(path, options, context), context).start();
    }
    if (path === undefined || context.isChild || !isGlob(path))
      return new SerialFollower(options, new LocalAccess(options, context), context).start();
    const { followMatches } = await import("../matches.js");
    return followMatches(path, context, (paths) => {
      const wanted = usb && paths.length > 0 && findUsbPorts(usb).map(realPath);
      return wanted ? paths.filter((match) => wanted.includes(realPath(match))) : paths;
    });
  },
});
