import { find } from "revtrail";
import { expect, test } from "vitest";
import { FOUR, freshNamespace, historyOn, setups } from "../../../tests/support/setups.js";

test.each(setups(...FOUR, "postgres, data indexed", "mongodb, data indexed", "sqlite"))(
  "on $name, a value that only a delta holds is found with the option, and is an error without",
  async (setup) => {
    const namespace = freshNamespace();
    const history = historyOn(setup, { namespace, compact: true });
    for (const status of ["draft", "live"])
      await history.store({ id: 1, body: "long ".repeat(30), status }, { type: "Post" });

    const query = { where: { status: "live" } };
    expect((await find(history, query)).revisions).toMatchObject([{ number: 2 }]);
    await expect(find(historyOn(setup, { namespace }), query)).rejects.toThrow("`compact: true`");
  },
);
