import { createGateway } from "../gateway.js";
import { freePort } from "../network.js";

/** A gateway with the given targets, quick to batch and to retry. `log` gives it records, or messages, in one go. */
export async function createSender(t, targets, config = {}) {
  const port = await freePort();
  const quick = ([name, target]) => [
    name,
    { batch: { delay: "10ms" }, retry: { delay: "20ms", max_delay: "200ms" }, ...target },
  ];
  const configFor = (targets) => ({
    sources: { app: { type: "http", listen: port } },
    targets: Object.fromEntries(Object.entries(targets).map(quick)),
    ...config,
  });
  const gateway = createGateway(t, configFor(targets));
  /** For the next start. */
  gateway.retarget = (others) => gateway.configure(configFor(others));
  gateway.log = async (records) => {
    const body = records
      .map((record) => JSON.stringify(typeof record === "string" ? { message: record } : record))
      .join("\n");
    const answer = await fetch(`http://127.0.0.1:${port}`, { method: "POST", body, headers: { connection: "close" } });
    if (!answer.ok) throw new Error(await answer.text());
  };
  /** Waits until one target's status passes the check, and gives that status. */
  gateway.waitForTarget = async (name, what, check) =>
    (
      await gateway
        .waitForStatus(what, ({ targets }) => check(targets[name]))
        .catch((error) => {
          throw new Error(`${error.message}\n${gateway.agent.output}`);
        })
    ).targets[name];
  return gateway;
}

export async function startSender(t, targets, options) {
  const gateway = await createSender(t, targets);
  await gateway.start(options);
  return gateway;
}

export const clientTls = ({ ca, client }) => ({ ca: ca.certFile, cert: client.certFile, key: client.keyFile });
