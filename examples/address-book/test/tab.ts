import { expect } from "vitest";

export const PATIENCE_MS = 60_000;

export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS, interval: 20 });

/** The text of each cell of the tables within. */
export const rowsOf = (locator) =>
  locator
    .locator("tbody tr")
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent)));

/** A page, by the labels and roles that a user goes by. */
export function tabOf(page) {
  const tab = {
    page,
    field: (name) => page.getByRole("textbox", { name, exact: true }),
    button: (name) => page.getByRole("button", { name, exact: true }),
    revision: (number) => page.getByRole("listitem", { name: `Revision ${number}`, exact: true }),
    listed: (id, list = "Current contacts") =>
      page.getByRole("list", { name: list }).locator(`[href="#${id}"]`),
    status: () => page.getByRole("status").textContent(),
    alert: () => page.getByRole("main").getByRole("alert").textContent(),

    /** Enter saves at once. */
    async enter(name, text) {
      await tab.field(name).fill(text);
      await tab.field(name).press("Enter");
    },

    /** Holds back the answer to the next save. `held` then gives the function that lets it through. */
    async holdNextSave() {
      let hold;
      const held = new Promise((resolve) => (hold = resolve));
      let waiting = true;
      await page.route("**/api/contacts/*", async (route) => {
        if (!waiting) return route.continue();
        waiting = false;
        const response = await route.fetch();
        hold(() => route.fulfill({ response }));
      });
      return { held };
    },
  };
  return tab;
}
