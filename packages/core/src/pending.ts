/** The calls that are under way, for whoever must wait for them. */
export class Pending {
  private readonly calls = new Set<Promise<unknown>>();

  track<Result>(call: Promise<Result>): Promise<Result> {
    // Not the call itself: a busy Set keeps what was deleted from it until the next full collection,
    // and that would be every result.
    const forget = () => void this.calls.delete(over);
    const over: Promise<void> = call.then(forget, forget);
    this.calls.add(over);
    return call;
  }

  async settled(): Promise<void> {
    await Promise.all(this.calls);
  }
}
