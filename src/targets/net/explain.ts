/** Says why a connection failed and what mends it, for `status` and `check --connect` alike. */
import { formatAddress, type Address } from "../../config/options.js";
import { isPlainlyUnset } from "../../platform/clock.js";
import { errorCode, errorMessage } from "../../platform/errors.js";

function causeAndMend(error: unknown, code: string, now: number): string | undefined {
  const date = new Date(now).toISOString().slice(0, 16).replace("T", " ");
  // A wrong clock is the likelier fault, and it would mask any other.
  if (code === "CERT_NOT_YET_VALID" || (code === "CERT_HAS_EXPIRED" && isPlainlyUnset(now)))
    return `its certificate is not valid yet by this gateway's clock, which says ${date} UTC. Set the clock`;
  if (code === "CERT_HAS_EXPIRED")
    return `its certificate has expired by this gateway's clock, which says ${date} UTC. Renew it, or set the clock`;
  if (code === "ENOTFOUND") return "the name is not known to DNS. Check its spelling";
  if (code === "EAI_AGAIN") return "DNS does not answer for the name. Check the gateway's uplink and name servers";
  if (code === "ECONNREFUSED") return "the connection was refused. Check the port, and that the server runs";
  if (/^E(HOST|NET)UNREACH$/.test(code)) return "there is no route to it. Check the gateway's uplink";
  if (code === "ETIMEDOUT") return "it does not answer. Check the address and any firewall";
  if (code === "ERR_TLS_CERT_ALTNAME_INVALID")
    return `its certificate is for another name (${errorMessage(error).replace(/^.*?: /, "")}). Use that name, or set tls.server_name`;
  if (/SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY)|CERT_SIGNATURE/.test(code))
    return "its certificate is signed by no trusted authority. Name that authority's file in tls.ca";
  if (/ALERT_(.*CERTIFICATE|UNKNOWN_CA)/.test(code))
    return "it wants a client certificate that it trusts. Check tls.cert and tls.key";
  if (/ALERT_HANDSHAKE_FAILURE/.test(code))
    return "it refused the TLS handshake. If it wants a client certificate, set tls.cert and tls.key";
  if (/WRONG_VERSION_NUMBER|PACKET_LENGTH_TOO_LONG/.test(code))
    return "it does not speak TLS on that port. Check the port, or turn TLS off";
  if (code.startsWith("ERR_OSSL_"))
    return "the client certificate cannot be used. Check that tls.cert, tls.key and tls.passphrase belong together";
  if (code === "ECONNRESET" || code === "EPIPE") return "it closed the connection";
  return undefined;
}

/** Gives the error itself when it has nothing to add. */
export function explainFailure(error: unknown, peer: Address, now: number, role = ""): Error {
  const code = errorCode(error) ?? "";
  const explanation = causeAndMend(error, code, now);
  if (!explanation) return error as Error;
  return new Error(`${role}${formatAddress(peer)}: ${explanation} (${code})`, { cause: error });
}
