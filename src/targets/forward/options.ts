import { lazy } from "../../config/lazy.js";
import { address, choice, optional, orDefault, size, text, type Values } from "../../config/options.js";
import { secret } from "../../config/secret.js";
import { nameLayout } from "../net/name-layout.js";
import { connectionOptions } from "../net/options.js";

export const forwardOptions = lazy(() => ({
  address: address("The server, like aggregator:24224."),
  tag: orDefault(nameLayout("The tag.", /[^\w-]/g), "logferry"),
  compression: orDefault(choice("How chunks are compressed.", ["gzip", "none"]), "gzip"),
  max_chunk: orDefault(size("The most that the server takes in one chunk, unpacked.", "1KB"), "6MB"),
  shared_key: optional(secret("The key of the server's security section.")),
  username: optional(text("The user, if the server has users.")),
  password: optional(secret("That user's password.")),
  ...connectionOptions,
}));

export type ForwardOptions = Values<ReturnType<typeof forwardOptions>>;
