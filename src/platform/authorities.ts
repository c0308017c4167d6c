/** The certificate authorities that this machine trusts, found where OpenSSL and curl look for them. */
import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { attempt } from "./attempt.js";

type Environment = Readonly<Record<string, string | undefined>>;

export interface AuthorityStore {
  /** Changes when an authority is installed or removed. */
  stamp: string;
  /** Each certificate as PEM. A file that cannot be read adds none. */
  read(): string[];
}

const BUNDLES = [
  "/etc/ssl/certs/ca-certificates.crt", // Debian, Yocto, Buildroot, OpenWrt
  "/etc/pki/tls/certs/ca-bundle.crt", // Fedora, RHEL
  "/etc/pki/ca-trust/extracted/pem/tls-ca-bundle.pem",
  "/etc/ssl/ca-bundle.pem", // SUSE
  "/etc/ssl/cert.pem",
];
const FOLDERS = ["/etc/ssl/certs", "/etc/pki/tls/certs"];
/** The usual folders also hold servers' own certificates. Only those that are linked by their hash are trusted. */
const HASHED_NAME = /^[\da-f]{8}\.\d+$/;
const CERTIFICATE = /-----BEGIN ((?:TRUSTED )?CERTIFICATE)-----[^-]+-----END \1-----/g;
const MAX_FILE_BYTES = 4 * 1024 * 1024;

function filesOf({ SSL_CERT_FILE, SSL_CERT_DIR, NODE_EXTRA_CA_CERTS }: Environment): string[] {
  const inFolders = (SSL_CERT_DIR ? SSL_CERT_DIR.split(":") : FOLDERS).flatMap((folder) =>
    (attempt(() => readdirSync(folder)) ?? [])
      .filter((name) => SSL_CERT_DIR || HASHED_NAME.test(name))
      .map((name) => join(folder, name)),
  );
  return [SSL_CERT_FILE || BUNDLES.find(existsSync), NODE_EXTRA_CA_CERTS, ...inFolders].flatMap((file) => file || []);
}

export function findAuthorities(environment: Environment): AuthorityStore {
  const found = filesOf(environment).flatMap((file) => {
    const stats = attempt(() => statSync(file));
    return stats?.isFile() && stats.size <= MAX_FILE_BYTES
      ? { file, stamp: [stats.ino, stats.size, stats.ctimeMs] }
      : [];
  });
  return {
    stamp: found.map(({ stamp }) => stamp).join(),
    read: () => found.flatMap(({ file }) => attempt(() => readFileSync(file, "latin1").match(CERTIFICATE)) ?? []),
  };
}
