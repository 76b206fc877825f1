import { checkFunctions } from "./arguments.js";

/**
 * Returns a function that runs `start` on its first call, and shares the result with all later
 * calls. If `start` fails, the next call runs it again. Use it to connect, or to create a table.
 */
export function once<Value>(start: () => Promise<Value>): () => Promise<Value> {
  checkFunctions("once", { start });
  const attempt = async () => start(); // so that an error that is thrown becomes a rejection
  let result: Promise<Value> | undefined;
  return () => {
    result ??= attempt().catch((error) => {
      result = undefined;
      throw error;
    });
    return result;
  };
}
