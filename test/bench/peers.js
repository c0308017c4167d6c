/** The other agents, each set up for the same job: lines in over TCP, a local file, a queue, and TCP or HTTP out. */
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { cache } from "../../packaging/paths.js";

function unpackSyslogNg() {
  const folder = join(cache, "syslog-ng");
  if (!existsSync(join(folder, "usr"))) {
    mkdirSync(folder, { recursive: true });
    execFileSync("apt-get", ["-qq", "download", "syslog-ng-core"], { cwd: folder, stdio: "pipe" });
    execFileSync("dpkg-deb", ["-x", readdirSync(folder)[0], "."], { cwd: folder });
  }
  return folder;
}

function writeConfig(folder, text) {
  writeFileSync(join(folder, "peer.conf"), text);
  return join(folder, "peer.conf");
}

/** With `port`, it reads that serial port instead of TCP. `store` is where it keeps its history and queue. */
export const FLUENT_BIT = {
  name: "Fluent Bit",
  speaks: "http",
  isPresent: () => spawnSync("fluent-bit", ["--version"]).status === 0,
  launch({ folder, store = folder, inPort, port, outPort }) {
    const section = (name, ...lines) => `[${name}]\n${lines.map((line) => `    ${line}\n`).join("")}`;
    const input = port
      ? ["name serial", `file ${port}`, "bitrate 115200", "separator ${LINE_END}"]
      : ["name tcp", "listen 127.0.0.1", `port ${inPort}`, "format none"];
    const config = [
      section("SERVICE", "flush 1", `storage.path ${store}/queue`),
      section("INPUT", ...input, "storage.type filesystem"),
      section("OUTPUT", "name file", "match *", `path ${store}`),
      section(
        "OUTPUT",
        "name http",
        "match *",
        "host 127.0.0.1",
        `port ${outPort}`,
        "format json_lines",
        "compress gzip",
      ),
    ];
    return { command: "fluent-bit", args: ["-c", writeConfig(folder, config.join(""))], env: { LINE_END: "\n" } };
  },
};

/** `launch` gives `{ command, args, env }`. `speaks` is what the receiver must understand. */
export const PEERS = [
  {
    name: "rsyslog, queue in RAM",
    speaks: "lines",
    isPresent: () => existsSync("/usr/sbin/rsyslogd"),
    launch({ folder, inPort, outPort }) {
      const config = `global(workDirectory="${folder}")
module(load="imtcp")
input(type="imtcp" address="127.0.0.1" port="${inPort}")
action(type="omfile" file="${folder}/history.log")
action(type="omfwd" target="127.0.0.1" port="${outPort}" protocol="tcp" queue.type="LinkedList" queue.size="1200000" action.resumeRetryCount="-1")
`;
      return {
        command: "/usr/sbin/rsyslogd",
        args: ["-n", "-i", join(folder, "pid"), "-f", writeConfig(folder, config)],
      };
    },
  },
  {
    name: "syslog-ng, queue on disk",
    speaks: "lines",
    isPresent: () => spawnSync("apt-get", ["--version"]).status === 0,
    launch({ folder, inPort, outPort }) {
      const home = unpackSyslogNg();
      const libraries = join(home, "usr/lib/syslog-ng");
      const [version] = readdirSync(libraries).filter((name) => /^\d/.test(name));
      const config = `@version: ${version}
options { use-dns(no); dns-cache(no); };
log {
  source { network(ip("127.0.0.1") port(${inPort}) flags(no-parse)); };
  destination { file("${folder}/history.log"); };
  destination { network("127.0.0.1" port(${outPort}) disk-buffer(dir("${folder}") disk-buf-size(1000000000) reliable(no))); };
  flags(flow-control);
};
`;
      const files = ["-R", join(folder, "persist"), "-p", join(folder, "pid"), "-c", join(folder, "control")];
      const args = [
        "-F",
        "--no-caps",
        "--module-path",
        join(libraries, version),
        ...files,
        "-f",
        writeConfig(folder, config),
      ];
      return { command: join(home, "usr/sbin/syslog-ng"), args, env: { LD_LIBRARY_PATH: libraries } };
    },
  },
  FLUENT_BIT,
];
