import { spawn } from "node:child_process";
import { once } from "node:events";
import { createServer, type AddressInfo } from "node:net";
import { IS_SINGLE_BINARY } from "../../platform/binary.js";
import { listen } from "../../platform/listen.js";

export interface ChildAgent {
  stop(signal?: NodeJS.Signals): Promise<void>;
}

export async function findFreePort(): Promise<number> {
  const server = createServer();
  await listen(server, { host: "127.0.0.1", port: 0 });
  const { port } = server.address() as AddressInfo;
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Runs this same program as an agent, and resolves once that is ready. */
export async function startChildAgent(configFile: string): Promise<ChildAgent> {
  const script = IS_SINGLE_BINARY ? [] : [process.argv[1]!];
  const child = spawn(process.execPath, [...script, "run", "-c", configFile], { stdio: ["ignore", "pipe", "pipe"] });
  const exited = once(child, "close");
  let output = "";
  await new Promise<void>((resolve, reject) => {
    const collect = (chunk: Buffer): void => {
      output = (output + chunk.toString()).slice(-4096);
      if (/\bready\b/.test(output)) resolve();
    };
    child.stdout.on("data", collect);
    child.stderr.on("data", collect);
    exited.then(() => reject(new Error(`an agent of the demo did not start:\n${output}`)), reject);
  });
  return {
    async stop(signal = "SIGTERM") {
      child.kill(signal);
      await exited;
    },
  };
}
