import type { Problem } from "../config/document.js";
import { address, formatAddress, type Address } from "../config/options.js";
import { explainListenError, tryListening } from "../platform/listen.js";

export const listenOptions = {
  listen: address('Where to listen, like "127.0.0.1:5170" or "[::]:5170".'),
};

export function listenProblems(error: unknown, where: Address): Problem[] {
  return error ? [{ path: ["listen"], message: explainListenError(error, formatAddress(where)) }] : [];
}

export async function preflightTcp({ listen }: { listen: Address }): Promise<Problem[]> {
  return listenProblems(await tryListening(listen), listen);
}
