import { createWarn } from "@revtrail/adapter-kit";
import { RevtrailError } from "@revtrail/core";
import { unescape } from "node:querystring";
import { parseAddress, type Address } from "./address.js";

/** What revtrail itself reads from a URL. */
export interface UrlSettings {
  /** For the driver, which reads the login, the database and its own parameters. */
  driverUrl: string;
  /** Set for a Sentinel URL. */
  sentinel: { name: string; sentinels: Address[] } | undefined;
  waitForReplicas: number | undefined;
  /** Set for a scheme with TLS. */
  tls: TlsSettings | undefined;
}

export type TlsSettings = Record<
  "caFile" | "certFile" | "keyFile" | "serverName",
  string | undefined
>;

const SENTINEL_PORT = 26379;
const SENTINEL_URL =
  /^(?<scheme>rediss?)\+sentinel:\/\/(?<login>[^/?]*@)?(?<hosts>[^/?]+)\/(?<name>[^/?]+)(?<rest>(?:\/\d*)?(?:\?.*)?)$/is;
const TLS_PARAMETERS = ["tlsCAFile", "tlsCertFile", "tlsKeyFile", "tlsServerName"];

const warn = createWarn();

export function parseUrl(url: string): UrlSettings {
  const parameters = new URLSearchParams(/\?([^#]*)/.exec(url)?.[1]);
  const hasTls = /^rediss[:+]/i.test(url);
  warnOfIgnored(parameters, hasTls);

  const [caFile, certFile, keyFile, serverName] = TLS_PARAMETERS.map(
    (name) => parameters.get(name) ?? undefined,
  );
  const replicas = parameters.get("waitForReplicas");
  return {
    driverUrl: url,
    sentinel: undefined,
    ...(/^rediss?\+sentinel:/i.test(url) && parseSentinelUrl(url)),
    waitForReplicas: replicas === null ? undefined : Number(replicas.trim() || NaN),
    tls: hasTls ? { caFile, certFile, keyFile, serverName } : undefined,
  };
}

function parseSentinelUrl(url: string): Pick<UrlSettings, "driverUrl" | "sentinel"> {
  const { scheme, login = "", hosts = "", name, rest } = SENTINEL_URL.exec(url)?.groups ?? {};
  const sentinels = hosts.split(",").map((host) => parseAddress(host, SENTINEL_PORT));
  const isValid = ({ host, port }: Address) => host !== "" && port > 0 && port < 2 ** 16;
  if (!scheme || !name || !sentinels.every(isValid)) {
    // The message does not quote the URL, which may hold a password.
    const form = "redis+sentinel://host:26379,host:26380/NAME";
    const message = `A Sentinel URL must have the form ${form}, where NAME is the master's name.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  }
  // The host is never used. Sentinel names the server.
  const driverUrl = `${scheme.toLowerCase()}://${login}sentinel.invalid${rest}`;
  return { driverUrl, sentinel: { name: unescape(name), sentinels } };
}

/** The driver accepts any parameter, so a misspelt safeguard would be dropped in silence. */
function warnOfIgnored(parameters: URLSearchParams, hasTls: boolean): void {
  const known = ["waitForReplicas", ...(hasTls ? TLS_PARAMETERS : [])];
  for (const name of parameters.keys()) {
    if (known.includes(name) || !/^(wait|replica|tls.)/i.test(name)) continue;
    const message = `The parameter "${name}" of the Redis URL has no effect. Use waitForReplicas or, with rediss:, ${TLS_PARAMETERS.join(", ")}.`;
    warn("REVTRAIL_IGNORED_URL_PARAMETER", message, name);
  }
}
