// Runs one recipe for the test. Each message is a list of calls, which run side by side, each in a
// transaction of its own. The answer lists the error of each call, or null.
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
  const outcomes = await Promise.allSettled(calls.map(perform));
  process.send(outcomes.map(({ reason }) => reason?.message ?? null));
});
process.on("warning", (warning) => {
  if (warning.name === "RevtrailWarning") throw warning;
});
process.on("disconnect", () => process.exit());
process.send("ready");
