import type { Problem } from "../config/document.js";
import { address, flag, formatAddress, type Address } from "../config/options.js";
import { explainListenError, tryListening } from "../platform/listen.js";

export const peerFlag = flag("Add the sender's IP address to each record, as the property peer.");

export const listenOptions = {
  listen: address('Where to listen, like "127.0.0.1:5170" or "[::]:5170".'),
};

/** Without the port, which most senders change at will. An IPv4 sender reads the same on a socket of either family. */
export function peerOf(address: string | undefined): string | undefined {
  return address?.replace(/^::ffff:(?=\d+\.)/, "");
}

export function listenProblems(error: unknown, where: Address): Problem[] {
  return error ? [{ path: ["listen"], message: explainListenError(error, formatAddress(where)) }] : [];
}

export async function preflightTcp({ listen }: { listen: Address }): Promise<Problem[]> {
  return listenProblems(await tryListening(listen), listen);
}
