import { checkFunctions, invalidArgument } from "./arguments.js";
import { checkOptions } from "./options.js";

/** How {@link perTransaction} finds a transaction, and makes its channel. */
export interface PerTransactionOptions<Handle, Channel> {
  /** The property of `storageOptions` that holds the driver's transaction, such as `client`. */
  option: string;
  /** Runs on every call that passes a handle. Throws if the handle cannot be used (any more). */
  check: (handle: Handle, storageOptions: object) => void;
  /** The channel for calls outside a transaction. */
  outside: Channel;
  /**
   * Makes the channel for a handle, once. `oneAtATime` runs requests one after another, because a
   * transaction's connection takes one at a time.
   */
  inside: (
    handle: Handle,
    oneAtATime: <Result>(request: () => Promise<Result>) => Promise<Result>,
  ) => Channel;
}

/**
 * Returns a function that picks the channel for a call, from that call's `storageOptions`.
 *
 * A channel is whatever the adapter sends its requests through, usually a few {@link batched}
 * functions. Each transaction gets its own, so that no batch mixes calls from inside and outside.
 * Any other property in `storageOptions` is refused: if it were a misspelt handle, the write
 * would miss its transaction.
 *
 * @example
 * ```ts
 * import { perTransaction } from "revtrail/adapter-kit";
 *
 * const channelFor = perTransaction({
 *   option: "session",
 *   check(session: { id: number; open: boolean }) {
 *     if (!session.open) throw new Error("The transaction has ended.");
 *   },
 *   outside: "the pool",
 *   inside: (session) => `session ${session.id}`,
 * });
 *
 * console.log(channelFor(undefined)); // → the pool
 * console.log(channelFor({ session: { id: 7, open: true } })); // → session 7
 * ```
 */
export function perTransaction<Handle extends object, Channel>(
  options: PerTransactionOptions<Handle, Channel>,
): (storageOptions: object | undefined) => Channel {
  checkOptions(options, {
    owner: "perTransaction",
    allowed: ["option", "check", "outside", "inside"],
  });
  const { option, check, outside, inside } = options;
  if (typeof option !== "string") {
    throw invalidArgument("perTransaction", "option", "the name of a property");
  }
  checkFunctions("perTransaction", { check, inside });

  const rules = { owner: `\`storageOptions: { ${option} }\``, allowed: [option] };
  const channels = new WeakMap<Handle, Channel>();

  return (storageOptions) => {
    if (storageOptions === undefined) return outside;
    checkOptions(storageOptions, rules);
    const handle = Reflect.get(storageOptions, option) as Handle | undefined;
    if (handle === undefined) return outside;
    check(handle, storageOptions);
    if (!channels.has(handle)) channels.set(handle, inside(handle, createQueue()));
    return channels.get(handle)!;
  };
}

function createQueue() {
  let previous: Promise<unknown> = Promise.resolve();
  return <Result>(request: () => Promise<Result>) => {
    const result = previous.then(request);
    previous = result.catch(() => {});
    return result;
  };
}
