import type { ClientSession } from "mongodb";
import { setTimeout as sleep } from "node:timers/promises";

const POLL_MS = 20;

/** What drivers 6 and 7 keep about a session's transaction. They have no public way to ask. */
interface TransactionState {
  isStarting?: boolean;
  options?: { readConcern?: { level?: string } };
}

function stateOf(session: ClientSession): TransactionState {
  return (session as { transaction?: TransactionState }).transaction ?? {};
}

/** A transaction takes its snapshot with its first request. */
export function hasSnapshot(session: ClientSession): boolean {
  return stateOf(session).isStarting !== true;
}

export function readConcernOf(session: ClientSession): string {
  return stateOf(session).options?.readConcern?.level ?? "local";
}

/** Returns a function that says whether the transaction that is open now is still open. */
export function watchTransaction(session: ClientSession): () => boolean {
  const { txnNumber } = session.serverSession;
  return () =>
    !session.hasEnded && session.inTransaction() && session.serverSession.txnNumber === txnNumber;
}

/** Work that must wait for the end of a transaction, whether that commits or not. */
export class FollowUps {
  private readonly waiting = new Map<
    Promise<void>,
    { session: ClientSession; isOpen(): boolean }
  >();

  /** A failure is ignored. So `work` must be something that a later call would also do. */
  add(session: ClientSession, work: () => Promise<unknown>): void {
    const isOpen = watchTransaction(session);
    const done: Promise<void> = (async () => {
      while (isOpen()) await sleep(POLL_MS, undefined, { ref: false });
      await work();
    })()
      .catch(() => {})
      .finally(() => this.waiting.delete(done));
    this.waiting.set(done, { session, isOpen });
  }

  /** Waits for the work of the transactions that have ended: on this session, or else on any. */
  async finish(session?: ClientSession): Promise<void> {
    for (const [done, transaction] of [...this.waiting]) {
      const isSelected = !session || transaction.session === session;
      if (isSelected && !transaction.isOpen()) await done;
    }
  }
}
