/** A server's program is not installed and cannot be fetched. The message says what to do. */
export class ServerUnavailable extends Error {
  override readonly name = "ServerUnavailable";

  constructor(server: string, advice: string, cause: unknown) {
    const reason = cause instanceof Error ? cause.message : String(cause);
    super(`${server} is not installed and could not be fetched. ${advice}\nReason: ${reason}`, {
      cause,
    });
  }
}
