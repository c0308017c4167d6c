import { execFileSync } from "node:child_process";
import { chownSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import pg from "pg";
import { temporaryFolder } from "./folders.js";
import { start } from "./gateway.js";
import { freePort } from "./network.js";

/** Debian's PostgreSQL in a private folder, on a loopback port of its own. */
export async function createPostgres(t, certificate) {
  const bin = join("/usr/lib/postgresql", readdirSync("/usr/lib/postgresql").sort().at(-1), "bin");
  const folder = temporaryFolder(t);
  const port = await freePort();
  const password = "p@ss word";
  // It refuses to run as root.
  const idOf = (flag) => Number(execFileSync("id", [flag, "nobody"]));
  const [uid, gid] = process.getuid() === 0 ? [idOf("-u"), idOf("-g")] : [process.getuid(), process.getgid()];
  chownSync(folder, uid, gid);
  const file = (name, contents) => {
    writeFileSync(join(folder, name), contents, { mode: 0o600 });
    chownSync(join(folder, name), uid, gid);
    return join(folder, name);
  };
  const data = ["-D", join(folder, "data")];
  const setup = ["-U", "logs", "-A", "scram-sha-256", "-E", "UTF8", "--no-locale", "--no-sync"];
  const asUser = { uid, gid, cwd: folder };
  execFileSync(join(bin, "initdb"), [...data, ...setup, "--pwfile", file("password", password)], asUser);
  const settings = ["listen_addresses=127.0.0.1", "unix_socket_directories=", "fsync=off", "ssl=on"];
  settings.push(`ssl_cert_file=${file("cert", certificate.cert)}`, `ssl_key_file=${file("key", certificate.key)}`);
  let server;
  const postgres = {
    url: `postgres://logs@127.0.0.1:${port}/postgres`,
    password,
    async up() {
      const args = [...data, "-p", `${port}`, ...settings.flatMap((setting) => ["-c", setting])];
      server = start(t, args, { command: join(bin, "postgres"), ...asUser });
      t.teardown(postgres.down);
      await server.waitForOutput(/ready to accept connections/);
    },
    down: () => server.stop("SIGINT"),
    async rows(sql) {
      const client = new pg.Client({ host: "127.0.0.1", port, user: "logs", database: "postgres", password });
      await client.connect();
      return (await client.query(sql).finally(() => client.end())).rows;
    },
  };
  await postgres.up();
  return postgres;
}
