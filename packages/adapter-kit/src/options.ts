import { RevtrailError } from "@revtrail/core";
import { checkOptions } from "@revtrail/core/internal";

export interface CommonOptions {
  /** The table, collection or key prefix. `revisions` by default. */
  namespace?: string;
  /** How many milliseconds the server may stay silent before a call fails. 5000 by default. */
  timeout?: number;
}

export interface Settings extends Required<CommonOptions> {
  url: string | undefined;
}

/** Checks what every database adapter is given. `lent` is the option that takes the app's own client. */
export function settingsOf(
  adapter: string,
  options: CommonOptions & { url?: string },
  lent: string,
  others: string[],
): Settings {
  checkOptions(
    options,
    ["url", lent, "namespace", "timeout", ...others],
    adapter,
    "INVALID_CONFIG",
  );
  const { url, namespace = "revisions", timeout = 5000 } = options;
  const client: unknown = Reflect.get(options, lent);
  if (client ? url !== undefined || typeof client !== "object" : typeof url !== "string" || !url) {
    throw new RevtrailError(
      "INVALID_CONFIG",
      `${adapter} needs either a \`url\` or your own \`${lent}\`.`,
    );
  }
  if (!(Number.isInteger(timeout) && timeout > 0 && timeout < 2 ** 31)) {
    throw new RevtrailError(
      "INVALID_CONFIG",
      "`timeout` must be a whole number of milliseconds above 0.",
    );
  }
  return { url, timeout, namespace: checkName("namespace", namespace) };
}

/** One rule for all databases, so that a name which works on one works on the others. */
export function checkName(option: string, name: string): string {
  if (typeof name === "string" && /^\w[\w.:-]{0,47}$/.test(name)) return name;
  const rule = "up to 48 letters, digits and _ . : - that start with a letter, digit or _";
  throw new RevtrailError("INVALID_CONFIG", `\`${option}\` must be ${rule}.`);
}
