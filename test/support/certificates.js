import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { temporaryFolder } from "./folders.js";

/** A private authority, with a certificate for a loopback server and one for a client. Needs openssl. */
export function createCertificates(t) {
  const folder = temporaryFolder(t);
  const make = (name, ...more) => {
    const [keyFile, certFile] = [join(folder, `${name}.key`), join(folder, `${name}.pem`)];
    const request = [
      "req",
      "-x509",
      "-newkey",
      "ec",
      "-pkeyopt",
      "ec_paramgen_curve:P-256",
      "-nodes",
      "-days",
      "2",
      "-subj",
      `/CN=${name}`,
    ];
    execFileSync("openssl", [...request, "-keyout", keyFile, "-out", certFile, ...more], { stdio: "pipe" });
    return { keyFile, certFile, key: readFileSync(keyFile), cert: readFileSync(certFile) };
  };
  const ca = make("authority");
  const signed = ["-CA", ca.certFile, "-CAkey", ca.keyFile, "-addext", "basicConstraints=CA:FALSE"];
  return {
    ca,
    server: make("localhost", ...signed, "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"),
    client: make("client", ...signed),
  };
}
