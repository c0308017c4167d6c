import { cli } from "./gateway.js";
import { createSender } from "./upstreams/sender.js";

/** Gives the exit code, and what was said of each target. */
export async function checkConnect(t, targets, options) {
  const { file } = await createSender(t, targets);
  const { code, stdout } = await cli(t, ["check", "--connect", "-c", file], options);
  const lines = [...stdout.matchAll(/^(ok|FAILED) +(.+?) {2,}(.*)$/gm)];
  return { code, said: Object.fromEntries(lines.map(([, verdict, name, text]) => [name, `${verdict} ${text}`])) };
}
