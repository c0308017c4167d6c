/** What a full 3 Mbaud line of each binary format costs the whole agent, from the port to the journal. */
import { readFirmware, saveFirmware } from "../../dist/firmware/manage.js";
import { concat, samplesOf } from "../firmware/formats/senders.js";
import { createBoard } from "../support/board.js";
import { createGateway } from "../support/gateway.js";
import { fineCpuSeconds } from "../support/process.js";
import { range } from "../support/records.js";
import { report, withTeardown } from "../support/script.js";
import { sleep } from "../support/wait.js";

const BAUD = 3_000_000;
const BYTES_A_SECOND = BAUD / 10;
const WARM_UP_SECONDS = 3;
const SECONDS = 10;
const MAX_PERCENT = 20;

/** Every millisecond, as a USB adapter does. */
async function transmit(board, second, seconds) {
  const bytes = concat(Array(seconds).fill(second));
  const startedAt = performance.now();
  for (let sent = 0; sent < bytes.length; await sleep(1)) {
    const due = Math.floor(((performance.now() - startedAt) * BYTES_A_SECOND) / 1000);
    await board.write(bytes.subarray(sent, (sent = due)));
  }
}

for (const [name, { device, table, reading }] of Object.entries(samplesOf())) {
  await withTeardown(async (scope) => {
    const board = await createBoard(scope);
    const gateway = createGateway(scope, {
      sources: { board: { type: "serial", path: board.path, baud: BAUD, device } },
    });
    await saveFirmware(gateway.store.dir, readFirmware(table, { name }));
    const { pid } = (await gateway.start()).child;
    const count = Math.round(BYTES_A_SECOND / reading(1000).length);
    const second = concat(range(count).map(reading));
    await transmit(board, second, WARM_UP_SECONDS);
    const before = fineCpuSeconds(pid);
    await transmit(board, second, SECONDS);
    await gateway.waitForReceived("board", count * (WARM_UP_SECONDS + SECONDS));
    const percent = (100 * (fineCpuSeconds(pid) - before)) / ((SECONDS * second.length) / BYTES_A_SECOND);
    const [last] = await gateway.logs("--source", "board", "-n", "1");
    const isMet = percent < MAX_PERCENT && last.message === `cell ${count - 1} at 3190 mV`;
    report(`${name}, ${count} frames a second`, `${percent.toFixed(1)}% of a core`, `under ${MAX_PERCENT}%`, isMet);
  });
}
