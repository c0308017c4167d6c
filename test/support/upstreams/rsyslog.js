import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { parseLines } from "../gateway.js";
import { freePort } from "../network.js";
import { createDaemon } from "./daemon.js";

export const RSYSLOG_PACKAGES = ["rsyslog", "rsyslog-relp", "rsyslog-gnutls"];

const FIELDS = ["pri", "hostname", "app-name", "procid", "msgid", "structured-data", "msg", "protocol-version"];

function inputFor(protocol, port, certificates, maxBytes) {
  const place = `port="${port}" address="127.0.0.1"`;
  const tcp = (more = "") => `module(load="imtcp" ${more}) input(type="imtcp" ${place})`;
  // Beside UDP, the TCP port only shows that the server is up.
  if (protocol === "udp") return `module(load="imudp") input(type="imudp" ${place} rcvbufSize="4m") ${tcp()}`;
  const limit = maxBytes ? `maxDataSize="${maxBytes}" oversizeMode="abort"` : "";
  if (!certificates) return protocol === "tcp" ? tcp() : `module(load="imrelp") input(type="imrelp" ${place} ${limit})`;
  const { ca, server } = certificates;
  if (protocol === "relp")
    return `module(load="imrelp") input(type="imrelp" ${place} tls="on" tls.caCert="${ca.certFile}" tls.myCert="${server.certFile}"
      tls.myPrivKey="${server.keyFile}" tls.authMode="name" tls.permittedPeer=["client"])`;
  return `global(defaultNetstreamDriverCAFile="${ca.certFile}" defaultNetstreamDriverCertFile="${server.certFile}"
      defaultNetstreamDriverKeyFile="${server.keyFile}")
    ${tcp('streamDriver.name="gtls" streamDriver.mode="1" streamDriver.authMode="x509/certvalid"')}`;
}

/** Writes each message as rsyslog has parsed it. With `escapes`, it spells control characters out, as it does by default. */
export async function createRsyslog(t, protocol, { certificates, escapes = false, maxBytes } = {}) {
  const port = await freePort();
  const configFor = (folder) => `
    global(workDirectory="${folder}" parser.escapeControlCharactersOnReceive="${escapes ? "on" : "off"}" net.enableDNS="off" processInternalMessages="on")
    ${maxBytes ? `global(maxMessageSize="${maxBytes}")` : ""}
    ${inputFor(protocol, port, certificates, maxBytes)}
    template(name="parsed" type="list" option.jsonf="on") {
      ${FIELDS.map((name) => `property(outname="${name}" name="${name}" format="jsonf")`).join("\n")}
      property(outname="time" name="timereported" dateFormat="rfc3339" format="jsonf")
    }
    if $inputname != "rsyslogd" then action(type="omfile" file="${folder}/out" template="parsed")
  `;
  const rsyslog = createDaemon(t, "rsyslogd", port, configFor, (file, folder) => [
    "-n",
    "-f",
    file,
    "-i",
    join(folder, "pid"),
  ]);
  const out = join(rsyslog.folder, "out");
  rsyslog.messages = () => {
    const text = existsSync(out) ? readFileSync(out, "utf8") : "";
    return parseLines(text.slice(0, text.lastIndexOf("\n") + 1));
  };
  rsyslog.texts = () => rsyslog.messages().map(({ msg }) => msg.replace(/^[\ufeff ]/, ""));
  return rsyslog;
}
