import { writeFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { temporaryFolder } from "../folders.js";
import { start } from "../gateway.js";
import { waitFor } from "../wait.js";

function isListening(port) {
  return new Promise((resolve) => {
    const socket = connect(port, "127.0.0.1", () => resolve(socket.destroy())).on("error", () => resolve(false));
  });
}

/** A Debian server with a config and a folder of its own. It is up once it listens on the TCP port. */
export function createDaemon(t, command, port, configFor, argsFor) {
  const folder = temporaryFolder(t);
  const file = join(folder, "server.conf");
  writeFileSync(file, configFor(folder));
  const daemon = {
    port,
    folder,
    async up() {
      daemon.process = start(t, argsFor(file, folder), { command: `/usr/sbin/${command}` });
      await waitFor(`${command} to listen`, () => {
        if (daemon.process.code !== undefined) throw new Error(`${command} ended:\n${daemon.process.output}`);
        return isListening(port);
      });
    },
    down: (signal) => daemon.process?.stop(signal),
  };
  return daemon;
}
