import { closeSync, rmSync, symlinkSync, writeSync } from "node:fs";
import { join } from "node:path";
import { openPty } from "../../dist/platform/pty.js";
import { temporaryFolder } from "./folders.js";
import { sleep } from "./wait.js";

/** A real PTY behind a link, standing in for a board on a USB adapter. */
export async function createBoard(t, path = join(temporaryFolder(t), "ttyBOARD")) {
  const board = {
    path,
    async plug() {
      board.pty = await openPty();
      rmSync(path, { force: true });
      symlinkSync(board.pty.path, path);
    },
    unplug() {
      if (board.pty) closeSync(board.pty.fd);
      board.pty = undefined;
      rmSync(path, { force: true });
    },
    async write(data) {
      for (let bytes = Buffer.from(data); bytes.length > 0 && board.pty;) {
        try {
          bytes = bytes.subarray(writeSync(board.pty.fd, bytes));
        } catch (error) {
          if (error.code !== "EAGAIN") throw error;
          await sleep(1);
        }
      }
    },
  };
  await board.plug();
  t.teardown(() => board.unplug());
  return board;
}
