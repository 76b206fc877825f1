/** The calls that are still running, so that `close` or a commit can wait for them. */
export class PendingCalls {
  private readonly calls = new Set<Promise<void>>();

  track<Result>(call: Promise<Result>): Promise<Result> {
    // The Set holds a promise with no value. A busy Set keeps deleted entries until the next full
    // garbage collection, so holding the call itself would keep every result in memory.
    const forget = () => void this.calls.delete(finished);
    const finished: Promise<void> = call.then(forget, forget);
    this.calls.add(finished);
    return call;
  }

  /** Resolves when the calls that are running now have finished. It never rejects. */
  async settled(): Promise<void> {
    await Promise.all(this.calls);
  }
}

/** Like `Promise.all`, but rejects only after every task has finished, so none is left running. */
export async function finishAll<Result>(tasks: Promise<Result>[]): Promise<Result[]> {
  await Promise.allSettled(tasks);
  return Promise.all(tasks);
}
