/** What this method does in a transaction stays, even after a rollback. */
const outsideTransactions = (method) => (sound) => {
  const missed = [];
  return {
    async [method](...call) {
      missed.push(call.slice(0, -1));
      return sound[method](...call);
    },
    transaction: (work) =>
      sound
        .transaction(work)
        .finally(() => Promise.all(missed.map((call) => sound[method](...call)))),
  };
};

export const brokenTransaction = [
  [
    "reads outside the transaction",
    "transaction: sees its own writes",
    (sound) => ({ list: (key, range) => sound.list(key, range) }),
  ],
  [
    "drops the result of work",
    "transaction: sees its own writes",
    (sound) => ({ transaction: async (work) => void (await sound.transaction(work)) }),
  ],
  [
    "never rolls back",
    "transaction: rolls back",
    () => ({ transaction: (work) => work(undefined) }),
  ],
  [
    "wraps the error of work",
    "transaction: rolls back",
    (sound) => ({
      transaction: (work) =>
        sound
          .transaction(work)
          .catch((cause) => Promise.reject(new Error(cause.message, { cause }))),
    }),
  ],
  [
    "is aborted by a duplicate key",
    "transaction: carries on",
    (sound) => ({
      async store(revision, options) {
        if (options?.aborted) throw new Error("current transaction is aborted");
        const stored = await sound.store(revision, options);
        if (options) options.aborted = !stored;
        return stored;
      },
    }),
  ],
  [
    "runs every call on the transaction's connection",
    "transaction: hides its writes",
    (sound) => {
      let open;
      return {
        store: (revision) => sound.store(revision, open),
        transaction: (work) =>
          sound.transaction((options) => work((open = options))).finally(() => (open = undefined)),
      };
    },
  ],
  [
    "lets transactions join one another",
    "transaction: commits or rolls back on its own",
    (sound) => {
      let open;
      return {
        async transaction(work) {
          if (open) return work(await open);
          let opened;
          open = new Promise((resolve) => (opened = resolve));
          return sound.transaction((options) => {
            opened(options);
            return work(options);
          });
        },
      };
    },
  ],
  [
    "does not check for conflicts on commit",
    "transaction: does not deadlock",
    (sound) => ({
      async transaction(work) {
        const draft = { rows: [] };
        const result = await work(draft);
        for (const row of draft.rows) await sound.store(row);
        return result;
      },
    }),
  ],
  ["removes for good inside a transaction", "transaction + remove:", outsideTransactions("remove")],
  [
    "rewrites for good inside a transaction",
    "transaction + rewrite:",
    outsideTransactions("rewrite"),
  ],
  [
    "scans outside the transaction",
    "transaction + scan:",
    (sound) => ({ scan: (hints) => sound.scan(hints) }),
  ],
];
