/** The calls that are under way, for whoever must wait for them. */
export class Pending {
  private readonly calls = new Set<Promise<unknown>>();

  track<Result>(call: Promise<Result>): Promise<Result> {
    this.calls.add(call);
    // The caller gets a promise of its own, so that a failure which it ignores is still unhandled.
    return call.finally(() => this.calls.delete(call));
  }

  async settled(): Promise<void> {
    await Promise.allSettled(this.calls);
  }
}
