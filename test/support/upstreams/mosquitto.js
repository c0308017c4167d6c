import { execFileSync } from "node:child_process";
import { writeFileSync } from "node:fs";
import { userInfo } from "node:os";
import { join } from "node:path";
import { connectAsync } from "mqtt";
import { freePort } from "../network.js";
import { createDaemon } from "./daemon.js";

/** A broker, and a subscriber to everything on a port of its own. With a password, the user `gw` may publish below `logferry/`. */
export async function createMosquitto(t, { certificates, password, settings = "", acl = "" } = {}) {
  const [port, subscriberPort] = [await freePort(), await freePort()];
  const loginFor = (folder) => {
    if (!password) return "allow_anonymous true";
    execFileSync("mosquitto_passwd", ["-c", "-b", join(folder, "users"), "gw", password]);
    writeFileSync(join(folder, "acl"), `user gw\ntopic write logferry/#\n${acl}\n`);
    return `password_file ${folder}/users\nacl_file ${folder}/acl`;
  };
  const { ca, server } = certificates ?? {};
  const configFor = (folder) =>
    [
      "per_listener_settings true",
      `user ${userInfo().username}`,
      "max_queued_messages 0",
      "set_tcp_nodelay true",
      settings,
      `listener ${subscriberPort} 127.0.0.1`,
      "allow_anonymous true",
      `listener ${port} 127.0.0.1`,
      loginFor(folder),
      ca
        ? `cafile ${ca.certFile}\ncertfile ${server.certFile}\nkeyfile ${server.keyFile}\nrequire_certificate true\n`
        : "",
    ].join("\n");
  const broker = createDaemon(t, "mosquitto", port, configFor, (file) => ["-c", file]);
  const messages = [];
  return {
    ...broker,
    messages,
    texts: () =>
      messages.flatMap(({ payload }) => payload.toString().trim().split("\n")).map((line) => JSON.parse(line).message),
    async up() {
      await broker.up();
      const subscriber = await connectAsync(`mqtt://127.0.0.1:${subscriberPort}`, { reconnectPeriod: 0 });
      t.teardown(() => subscriber.endAsync(true));
      subscriber
        .on("error", () => {})
        .on("message", (topic, payload, { qos }) => messages.push({ topic, payload, qos }));
      await subscriber.subscribeAsync("#", { qos: 1 });
    },
  };
}
