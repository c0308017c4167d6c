import { freePort } from "../network.js";
import { createDaemon } from "./daemon.js";

/** nginx in front of the servers on `ports`, in turn. With certificates it wants one from the client too. */
export async function createNginx(t, ports, { certificates, shared = "", location = "" } = {}) {
  const port = await freePort();
  const { ca, server } = certificates ?? {};
  const tls = ca
    ? `ssl_certificate ${server.certFile}; ssl_certificate_key ${server.keyFile};
       ssl_client_certificate ${ca.certFile}; ssl_verify_client on;`
    : "";
  const configFor = (folder) => `
    daemon off; master_process off; pid ${folder}/pid; error_log stderr crit; events {}
    http {
      access_log off;
      ${["client_body", "proxy", "fastcgi", "uwsgi", "scgi"].map((kind) => `${kind}_temp_path ${folder};`).join(" ")}
      upstream behind { ${ports.map((behind) => `server 127.0.0.1:${behind} max_fails=0;`).join(" ")} }
      ${shared}
      server { listen 127.0.0.1:${port} ${ca ? "ssl" : ""}; ${tls} location / { ${location} proxy_pass http://behind; } }
    }`;
  return createDaemon(t, "nginx", port, configFor, (file) => ["-e", "stderr", "-c", file]);
}
