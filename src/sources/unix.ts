/** Reads a Unix socket: lines from a stream, or a record from each datagram. It replaces a stale socket file, but never a live one. */
import { chmod, chown, mkdir, rm } from "node:fs/promises";
import { dirname } from "node:path";
import type { Problem } from "../config/document.js";
import { optional, path, refuse, scalar, text, type Values } from "../config/options.js";
import { findWord } from "../config/suggest.js";
import { findGroupId, userName } from "../platform/accounts.js";
import { errorMessage, LogferryError } from "../platform/errors.js";
import { explainSocketPath } from "../platform/listen.js";
import { gapDraft } from "../record/gap.js";
import { connectionOptions, serveStreams } from "./connections.js";
import { defineSource, type Source, type SourceContext } from "./source.js";

const DATAGRAMS_AT_ONCE = 256;

function parsePermissions(written: string): number | undefined {
  const digits = /^(?:0o?)?([0-7]{3})$/.exec(written)?.[1];
  return digits === undefined ? undefined : parseInt(digits, 8);
}

const options = {
  path: path("The socket to create."),
  mode: optional(
    scalar(
      "stream (the default) or datagram; or, for a stream, the file's permissions.",
      (value) =>
        findWord(value, ["stream", "datagram"] as const) ??
        parsePermissions(value) ??
        refuse(`"${value}" is not a mode. Write stream, datagram, or permissions in octal like "0660".`),
    ),
  ),
  permissions: optional(
    scalar(
      "The file's permissions, in octal. Sending takes the right to write.",
      (value) => parsePermissions(value) ?? refuse(`"${value}" is not a file mode. Write it in octal, like "0660".`),
    ),
  ),
  group: optional(text("The file's group, by name or number.")),
  ...connectionOptions,
};
type Options = Values<typeof options>;

/** Undefined leaves them to the umask. A datagram socket is open to all by default, as /dev/log has to be. */
function permissionsOf({ mode, permissions, group }: Options): number | undefined {
  if (typeof mode === "number") return mode;
  return permissions ?? (group !== undefined ? 0o660 : mode === "datagram" ? 0o666 : undefined);
}

async function explainGroup(group: string): Promise<string | undefined> {
  const id = await findGroupId(group);
  if (id === undefined) return `this machine has no group "${group}". Create it, or choose another.`;
  if (process.geteuid!() === 0 || process.getgroups!().includes(id)) return undefined;
  return `user ${userName()} is not in the group "${group}", so cannot give it a file. Add the user to the group.`;
}

async function preflight({ path, group }: Options): Promise<Problem[]> {
  const found = { path: await explainSocketPath(path), group: group && (await explainGroup(group)) };
  return Object.entries(found).flatMap(([key, message]) => (message ? { path: [key], message } : []));
}

/** The kernel drops nothing here: while the queue is full, senders wait or get an error. */
async function serveDatagrams(path: string, context: SourceContext): Promise<Source> {
  const { bindDatagramSocket } = await import("../platform/datagram-socket.js");
  const socket = await bindDatagramSocket(path);
  const closing = new AbortController();
  const take = (most: number): void => {
    for (let count = 0, datagram; count < most && (datagram = socket.receive()); count++) {
      context.pushMessage(datagram.bytes);
      if (datagram.cutBytes === 0) continue;
      const message = `${datagram.cutBytes} bytes lost: a datagram was longer than ${datagram.bytes.length} bytes`;
      context.note({ ...gapDraft({ reason: "max_line", lost_bytes: datagram.cutBytes }), message });
    }
  };
  const receive = async (): Promise<void> => {
    for (; !closing.signal.aborted; await context.ready()) {
      await socket.readable(closing.signal);
      take(DATAGRAMS_AT_ONCE);
    }
    socket.refuseMore();
    take(Infinity);
  };
  context.setState("listening");
  const receiving = receive()
    .catch((error) => context.fail(new Error(`cannot read ${path}: ${errorMessage(error)}`)))
    .finally(() => socket.close());
  return { close: () => (closing.abort(), receiving) };
}

export const unixSource = defineSource({
  type: "unix",
  options,
  describe: ({ path, mode }) => `listen on the ${mode === "datagram" ? "datagram " : ""}socket ${path}`,
  validate: ({ mode, permissions }) =>
    typeof mode === "number" && permissions !== undefined
      ? [{ path: ["mode"], message: "gives permissions, and so does the key permissions. Remove one." }]
      : [],
  preflight,
  async start(values, context) {
    const { path, group } = values;
    const [problem] = await preflight(values);
    if (problem)
      throw new LogferryError(problem.path[0] === "path" ? "SOCKET_IN_USE" : "SOCKET_GROUP", problem.message);
    await mkdir(dirname(path), { recursive: true });
    await rm(path, { force: true });
    const source = await (values.mode === "datagram"
      ? serveDatagrams(path, context)
      : serveStreams({ path }, values, context));
    try {
      const permissions = permissionsOf(values);
      if (group !== undefined) await chown(path, -1, (await findGroupId(group))!);
      if (permissions !== undefined) await chmod(path, permissions);
    } catch (error) {
      await source.close();
      throw error;
    }
    return source;
  },
});
