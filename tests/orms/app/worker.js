// Runs one recipe for the test. Each message is a list of calls, each for a transaction of its
// own. The answer lists the error of each call, or null.

/** With more at once, MongoDB's driver spends most of the test waiting between its retries. */
const CALLS_AT_ONCE = 3;

const recipe = await import(`./recipes/${process.argv[2]}.js`);
const { history } = recipe.history ? recipe : await import("./recipes/history.js");

function perform({ name, args, actor, rollBack }) {
  return history.run({ actor }, () =>
    recipe.transaction(async (tx) => {
      await recipe[name](tx, ...args);
      if (rollBack) throw new Error("rolled back");
    }),
  );
}

process.on("message", async (calls) => {
  const outcomes = [];
  while (calls.length > 0) {
    outcomes.push(...(await Promise.allSettled(calls.splice(0, CALLS_AT_ONCE).map(perform))));
  }
  process.send(outcomes.map(({ reason }) => reason?.message ?? null));
});
process.on("warning", (warning) => {
  if (warning.name === "RevtrailWarning") throw warning;
});
process.on("disconnect", () => process.exit());
process.send("ready");
