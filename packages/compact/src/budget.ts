/** Runs a task as soon as the budget has room for `cost`. */
export type WithinBudget = <Result>(cost: number, task: () => Promise<Result>) => Promise<Result>;

/**
 * Limits the total cost of the tasks that run at the same time. They start in the order of the
 * calls. A task that costs more than the whole budget runs alone.
 */
export function createBudget(total: number): WithinBudget {
  const waiting = new Set<{ cost: number; start: () => void }>();
  let used = 0;

  function startWaitingTasks(): void {
    for (const next of waiting) {
      if (used > 0 && used + next.cost > total) return;
      waiting.delete(next);
      used += next.cost;
      next.start();
    }
  }

  return async (cost, task) => {
    await new Promise<void>((start) => {
      waiting.add({ cost, start });
      startWaitingTasks();
    });
    try {
      return await task();
    } finally {
      used -= cost;
      startWaitingTasks();
    }
  };
}
