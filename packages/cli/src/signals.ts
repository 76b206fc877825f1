/** Resolves at the first SIGINT or SIGTERM from now on, so that the command can end in good order. */
export function untilStopped(): Promise<unknown> {
  return new Promise((resolve) => process.once("SIGINT", resolve).once("SIGTERM", resolve));
}
