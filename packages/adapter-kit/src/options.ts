import { RevtrailError } from "@revtrail/core";
import { checkOptions as refuseUnknownOptions } from "@revtrail/core/internal";
import { invalidArgument } from "./arguments.js";

/** The options that every database adapter takes. */
export interface CommonOptions {
  /** The name of the table or collection, or the prefix of the keys. `revisions` by default. */
  namespace?: string | undefined;
  /** How many milliseconds the server may stay silent before a call fails. 5000 by default. */
  timeout?: number | undefined;
}

/** What {@link connectionSettings} returns: checked values, with the defaults filled in. */
export interface ConnectionSettings {
  /** `undefined` if the app has passed its own client. */
  url: string | undefined;
  /** The name of the table or collection, or the prefix of the keys. A checked identifier. */
  namespace: string;
  /** In milliseconds. */
  timeout: number;
}

/**
 * Checks the options of a database adapter. It requires either a `url` or the app's own client,
 * checks `namespace` and `timeout`, and refuses unknown options. It throws `INVALID_CONFIG`.
 *
 * @example
 * ```ts
 * import { connectionSettings } from "revtrail/adapter-kit";
 *
 * const { namespace, timeout } = connectionSettings(
 *   { url: "acme://db.example/app" },
 *   { owner: "acmeStorage", clientOption: "client" },
 * );
 * console.log(namespace, timeout); // → revisions 5000
 * ```
 */
export function connectionSettings(
  options: CommonOptions & { url?: string | undefined },
  rules: {
    /** The name of the adapter's function, for error messages. */
    owner: string;
    /** The option that takes the app's own client in place of a `url`, such as `pool`. */
    clientOption: string;
    /** The names of the adapter's other options. The adapter checks their values itself. */
    otherOptions?: readonly string[] | undefined;
  },
): ConnectionSettings {
  checkOptions(rules, {
    owner: "connectionSettings",
    allowed: ["owner", "clientOption", "otherOptions"],
  });
  const { owner, clientOption, otherOptions = [] } = rules;
  if (typeof clientOption !== "string") {
    throw invalidArgument("connectionSettings", "clientOption", "the name of an option");
  }
  const allowed = ["url", clientOption, "namespace", "timeout", ...otherOptions];
  checkOptions(options, { owner, allowed });

  const { url, namespace = "revisions", timeout = 5000 } = options;
  const client: unknown = Reflect.get(options, clientOption);
  const hasOnlyUrl = !client && typeof url === "string" && url !== "";
  const hasOnlyClient = url === undefined && typeof client === "object" && client !== null;
  if (!hasOnlyUrl && !hasOnlyClient) {
    const message = `${owner} needs either a \`url\` or your own \`${clientOption}\`.`;
    throw new RevtrailError("INVALID_CONFIG", message);
  }

  const isTimeout = Number.isInteger(timeout) && timeout > 0 && timeout < 2 ** 31;
  if (!isTimeout) {
    const message = "`timeout` must be a whole number of milliseconds above 0.";
    throw new RevtrailError("INVALID_CONFIG", message);
  }
  checkIdentifier("namespace", namespace);
  return { url, namespace, timeout };
}

/**
 * Throws `INVALID_CONFIG` unless `options` is an object with only the allowed properties. A
 * misspelt option must not be ignored in silence.
 */
export function checkOptions(
  options: unknown,
  rules: {
    /** The name of the function that takes the options, for error messages. */
    owner: string;
    /** The names of all its options. */
    allowed: readonly string[];
  },
): void {
  if (!Array.isArray(rules?.allowed)) {
    throw invalidArgument("checkOptions", "allowed", "an array of option names");
  }
  refuseUnknownOptions(options, rules.allowed, rules.owner, "INVALID_CONFIG");
}

/**
 * Throws `INVALID_CONFIG` unless `value` can name a table, a schema or a collection: up to 48
 * letters, digits and `_ . : -`. Such a name is safe between quotes in SQL. The rule is the same
 * for all databases, so a name that works on one works on the others.
 *
 * @param option The name of the option, for the error message.
 */
export function checkIdentifier(option: string, value: unknown): void {
  if (typeof value === "string" && /^\w[\w.:-]{0,47}$/.test(value)) return;
  const rule = "up to 48 letters, digits and _ . : - that start with a letter, digit or _";
  throw new RevtrailError("INVALID_CONFIG", `\`${option}\` must be ${rule}.`);
}
