import {
  afterAll,
  afterEach,
  beforeAll,
  beforeEach,
  describe,
  expect,
  onTestFinished,
  test,
} from "vitest";
import { chromiumPath, launchChromium } from "../../../tests/support/chromium.js";
import { contact, startApp } from "./start-app.js";
import { eventually, PATIENCE_MS, rowsOf, tabOf } from "./tab.js";

const DESK = { name: "Front desk", phone: "100" };

describe.skipIf(!chromiumPath)("in a browser", () => {
  let app, browser, context;
  const faults = [];

  beforeAll(async () => {
    app = await startApp();
    browser = await launchChromium();
  });
  beforeEach(async () => {
    context = await browser.newContext({ locale: "en-GB", timezoneId: "Asia/Tokyo" });
    context.setDefaultTimeout(PATIENCE_MS);
    context.on("weberror", (error) => faults.push(error.error()));
  });
  afterEach(async () => {
    await context.close();
    expect(faults.splice(0)).toEqual([]);
  });
  afterAll(async () => {
    await browser?.close();
    await app?.stop();
  });

  async function open(id?) {
    const tab = tabOf(await context.newPage());
    await tab.page.goto(id ? `${app.url}/#${id}` : app.url);
    if (id) await tab.revision(1).waitFor();
    return tab;
  }
  /** From here on, autosave waits for the test to move the clock. */
  async function stopTimers() {
    await context.clock.install({ time: 0 });
    await context.clock.pauseAt(3_600_000);
  }
  const values = async (id, field) => (await app.revisions(id)).map(({ data }) => data[field]);

  test("a contact is added and edited by keyboard, and its timeline says who changed what and when", async () => {
    const tab = await open();
    await tab.field("Editing as").fill("reception");
    await eventually(() => tab.button("Add contact").isEnabled()).toBe(true);
    await tab.page.keyboard.press("Tab");
    await tab.page.keyboard.press("Enter");
    await tab.page.keyboard.insertText("Night pharmacy");
    await tab.revision(1).waitFor();
    await tab.field("Editing as").fill("user:7");
    await tab.enter("Name", "Day pharmacy");
    await tab.revision(2).waitFor();

    await tab.page.reload();
    const id = new URL(tab.page.url()).hash.slice(1);
    expect(await tab.listed(id).textContent()).toContain("Day pharmacy");
    expect(await tab.field("Editing as").inputValue()).toBe("user:7");
    expect(await tab.revision(1).getByRole("heading").textContent()).toBe("reception added it");
    expect(await tab.revision(2).getByRole("heading").textContent()).toBe("user:7 edited it");
    expect(await rowsOf(tab.revision(2))).toEqual([["Name", "Night pharmacy", "Day pharmacy"]]);
    const [{ at }] = await app.revisions(id);
    const inTokyo = new Date(Date.parse(at) + 9 * 3_600_000).toISOString().slice(11, 16);
    expect(await tab.revision(2).locator("time").textContent()).toContain(inTokyo);
  });

  test("markup in a contact or an actor stays text in every view", async () => {
    const image = '<img src=x onerror="document.title=1">';
    const tab = await open();
    await tab.field("Editing as").fill(image);
    await tab.button("Add contact").click();
    await tab.enter("Name", "<script>");
    await tab.revision(1).waitFor();
    await tab.enter("Email", image);
    await tab.revision(2).waitFor();
    await tab.page.getByText("Compare two revisions").click();
    await tab.page.getByText("View as of a date").click();
    await tab.page.getByLabel("Date and time").fill("2999-01-01T00:00");
    const id = new URL(tab.page.url()).hash.slice(1);

    await eventually(() => rowsOf(tab.page.locator("#compare"))).toEqual([
      ["Email", "empty", image],
    ]);
    await eventually(() => rowsOf(tab.page.locator("#as-of"))).toEqual([
      ["Name", "<script>"],
      ["Email", image],
    ]);
    expect(await tab.listed(id).textContent()).toContain(`<script>${image}`);
    expect(await tab.page.locator("#title").textContent()).toBe("<script>");
    expect(await tab.revision(2).getByRole("heading").textContent()).toBe(`${image} edited it`);

    await app.put(id, 2, { name: image, actor: image });
    await tab.enter("Name", "Reception");
    await eventually(tab.alert).toContain(`${image} changed this contact`);
    expect(await rowsOf(tab.page.locator("#problem"))).toContainEqual(["Name", "<script>", image]);
    expect(await tab.page.locator("body script, [onerror]").count()).toBe(0);
  });

  test("the browser works out the server's content id, and autosave sends nothing while it is unchanged", async () => {
    const id = await app.seed({ ...DESK, notes: "Café ☕\nopen late" });
    const tab = await open(id);
    const [{ contentId }] = await app.revisions(id);
    await eventually(() => tab.page.locator("#content-id").textContent()).toBe(
      contentId.slice(7, 19),
    );
    await stopTimers();
    const requests = [];
    tab.page.on("request", (request) => {
      if (request.url().includes("/api/")) requests.push(request.postDataJSON()?.patch ?? "read");
    });

    await tab.field("Phone").fill("1000");
    await tab.field("Phone").fill("100");
    await tab.page.clock.runFor(5000);
    // Saves go in order, so a request for the first would be seen before this one's.
    await tab.field("Phone").fill("200");
    await tab.page.clock.runFor(5000);
    await eventually(() => tab.revision(2).count()).toBe(1);
    expect(requests).toEqual([
      [
        { op: "test", path: "/phone", value: "100" },
        { op: "replace", path: "/phone", value: "200" },
      ],
      "read",
    ]);
  });

  test("text typed during a save is kept, even if another contact is opened meanwhile", async () => {
    const [id, other] = [await app.seed(DESK), await app.seed({ name: "Mail room" })];
    const tab = await open(id);
    const { held } = await tab.holdNextSave();
    await tab.enter("Phone", "200");
    const release = await held;
    await tab.enter("Phone", "100");
    expect(await tab.status()).toBe("Saving…");
    await tab.listed(other).click();
    await eventually(() => tab.field("Name").inputValue()).toBe("Mail room");
    await release();

    await eventually(() => values(id, "phone")).toEqual(["100", "200", "100"]);
    expect(await tab.field("Phone").inputValue()).toBe("");
    expect(await values(other, "phone")).toEqual([""]);
  });

  test("a failed save shows as failed, keeps its text, holds the tab open and can be tried again", async () => {
    const [id, other] = [await app.seed(DESK), await app.seed({ name: "Mail room" })];
    const tab = await open(id);
    await stopTimers();
    await tab.page.route(`**/api/contacts/${id}`, (route) => route.abort());
    await tab.enter("Phone", "200");
    await eventually(tab.status).toBe("Not saved");
    expect(await tab.alert()).toBe("The server cannot be reached.");

    await tab.listed(other).click();
    await eventually(tab.status).toBe("Saved");
    expect(await tab.listed(id).textContent()).toContain("Not saved");
    const asked = tab.page.waitForEvent("dialog");
    await tab.page.close({ runBeforeUnload: true });
    await (await asked).dismiss();

    const retried = tab.page.waitForEvent("requestfailed");
    await tab.listed(id).click();
    await retried;
    expect(await tab.field("Phone").inputValue()).toBe("200");
    await tab.page.unrouteAll();
    await tab.button("Try again").press("Enter");
    await eventually(tab.status).toBe("Saved");
    expect(await values(id, "phone")).toEqual(["200", "100"]);
  });

  test("a save whose answer was lost is no conflict with itself", async () => {
    const id = await app.seed(DESK);
    const tab = await open(id);
    await stopTimers();
    const loseAnswer = (route) => route.fetch().then(() => route.abort());
    await tab.page.route(`**/api/contacts/${id}`, loseAnswer, { times: 1 });
    await tab.enter("Phone", "200");
    await tab.button("Try again").press("Enter");
    await eventually(tab.status).toBe("Saved");
    expect(await values(id, "phone")).toEqual(["200", "100"]);
  });

  test.each(["2000", "100"])(
    "typing %s after a lost answer is saved with no conflict",
    async (phone) => {
      const id = await app.seed(DESK);
      const tab = await open(id);
      await stopTimers();
      const loseAnswer = (route) => route.fetch().then(() => route.abort());
      await tab.page.route(`**/api/contacts/${id}`, loseAnswer, { times: 1 });
      await tab.enter("Phone", "200");
      await eventually(tab.status).toBe("Not saved");
      await tab.enter("Phone", phone);
      await eventually(() => values(id, "phone")).toEqual([phone, "200", "100"]);
      await eventually(tab.status).toBe("Saved");
    },
  );

  test("two people who edit different fields keep both edits, and each form takes in the other's", async () => {
    const id = await app.seed(DESK);
    const [first, second] = [await open(id), await open(id)];
    await first.enter("Phone", "200");
    await first.revision(2).waitFor();
    await second.enter("Email", "desk@example.com");
    await second.revision(3).waitFor();
    expect(await second.field("Phone").inputValue()).toBe("200");
    await first.enter("Phone", "300");
    await first.revision(4).waitFor();
    expect(await first.field("Email").inputValue()).toBe("desk@example.com");
    expect([await first.status(), await second.status()]).toEqual(["Saved", "Saved"]);
    const [{ data }] = await app.revisions(id);
    expect(data).toEqual(contact({ ...DESK, phone: "300", email: "desk@example.com" }));
  });

  test("text typed during a save does not overwrite a change that the save brings in", async () => {
    const id = await app.seed(DESK);
    const tab = await open(id);
    await app.put(id, 1, { ...DESK, phone: "200", actor: "user:7" });
    const { held } = await tab.holdNextSave();
    await tab.enter("Email", "desk@example.com");
    const release = await held;
    await tab.enter("Phone", "300");
    await release();
    await eventually(tab.alert).toContain("user:7 changed this contact first");
    expect(await tab.field("Phone").inputValue()).toBe("300");
    expect(await values(id, "phone")).toEqual(["200", "200", "100"]);
  });

  test("an edit of a contact that someone has deleted is a conflict, and can add it again", async () => {
    const id = await app.seed(DESK);
    const tab = await open(id);
    await app.call("DELETE", `/${id}`, { actor: "user:7", expect: 1 });
    await tab.enter("Phone", "200");
    await eventually(tab.alert).toContain("user:7 deleted this contact first");
    await tab.button("Save my edits on top").click();
    await tab.revision(3).waitFor();
    const [newest] = await app.revisions(id);
    expect(newest).toMatchObject({ event: "create", data: { ...DESK, phone: "200" } });
  });

  test("a stale tab deletes nothing, even if it saves typed text first", async () => {
    const id = await app.seed(DESK);
    const tab = await open(id);
    await stopTimers();
    await app.put(id, 1, { ...DESK, phone: "200" });
    await tab.field("Email").fill("desk@example.com");
    await tab.button("Delete").press("Enter");
    await eventually(tab.alert).toContain("nothing was done");
    const [newest] = await app.revisions(id);
    expect(newest).toMatchObject({ event: "update", data: { email: "desk@example.com" } });
  });

  test("only the changed words are marked, by lines as well as by colour", async () => {
    const notes = ["Call on Monday morning,\nnot  later", "Call on Friday evening,\nnot  later"];
    const tab = await open(await app.seed(...notes.map((text) => ({ ...DESK, notes: text }))));
    const marked = (tag) =>
      tab
        .revision(2)
        .locator(tag)
        .evaluateAll((all) =>
          all.map((each) => [each.textContent, getComputedStyle(each).textDecorationLine]),
        );
    expect(await marked("del")).toEqual([["Monday morning", "line-through"]]);
    expect(await marked("ins")).toEqual([["Friday evening", "underline"]]);
    expect(await rowsOf(tab.revision(2))).toEqual([["Notes", ...notes]]);
  });

  test("a long text that was rewritten is marked whole", async () => {
    const notes = [`Note: ${"old ".repeat(1000)}`, `Note: ${"new ".repeat(1000)}`];
    const tab = await open(await app.seed(...notes.map((text) => ({ ...DESK, notes: text }))));
    expect(await tab.revision(2).locator("del, ins").allTextContents()).toEqual(notes);
  });

  test("the first page shows the sample history, with a reworded note and a restore", async () => {
    const sample = await startApp({ SAMPLE_DATA: "" });
    onTestFinished(() => sample.stop());
    const tab = tabOf(await context.newPage());
    await tab.page.goto(sample.url);
    expect(await tab.revision(4).getByRole("heading").textContent()).toBe(
      "Jonas restored revision 2",
    );
    expect(await tab.revision(5).locator("del").allTextContents()).toEqual([
      "Monday",
      "small",
      "post",
    ]);
    expect(await tab.listed("sample-felix", "Deleted contacts").count()).toBe(1);
    await tab.page.close();
  });

  test("a contact without a name is not saved, and says why", async () => {
    const tab = await open(await app.seed(DESK));
    await tab.enter("Name", " ");
    await eventually(tab.alert).toBe("A contact needs a name.");
    await tab.button("Discard my edits").click();
    await eventually(() => tab.field("Name").inputValue()).toBe("Front desk");
    expect(await tab.status()).toBe("Saved");
  });

  test("a stale tab that edits the same field shows the conflict, overwrites nothing, and can put its edits on top", async () => {
    const id = await app.seed(DESK);
    const stale = await open(id);
    const fresh = await open(id);
    await fresh.field("Editing as").fill("user:7");
    await fresh.enter("Phone", "200");
    await fresh.revision(2).waitFor();

    await stale.field("Phone").fill("300");
    await stale.enter("Email", "desk@example.com");
    await eventually(stale.alert).toContain("user:7 changed this contact first");
    expect(await stale.status()).toBe("Not saved");
    expect(await rowsOf(stale.page.locator("#problem"))).toEqual([["Phone", "100", "200"]]);
    expect(await stale.field("Email").inputValue()).toBe("desk@example.com");
    expect(await values(id, "phone")).toEqual(["200", "100"]);

    await stale.button("Save my edits on top").click();
    await stale.revision(3).waitFor();
    const [{ data }] = await app.revisions(id);
    expect(data).toEqual(contact({ ...DESK, phone: "300", email: "desk@example.com" }));
  });

  test("a stale tab deletes nothing, and can give up its edits", async () => {
    const id = await app.seed(DESK);
    const tab = await open(id);
    await app.put(id, 1, { ...DESK, phone: "200" });
    await tab.button("Delete").click();
    await eventually(tab.alert).toContain("nothing was done");
    expect(await tab.field("Phone").inputValue()).toBe("200");

    await app.put(id, 2, { ...DESK, phone: "300" });
    await tab.enter("Phone", "999");
    await eventually(tab.alert).toContain("reception changed this contact first");
    await tab.button("Discard my edits").click();
    await eventually(() => tab.field("Phone").inputValue()).toBe("300");
    expect(await values(id, "phone")).toEqual(["300", "200", "100"]);
  });

  test("any two revisions are compared, in either direction", async () => {
    const id = await app.seed(DESK, { ...DESK, phone: "200" }, { name: "Reception", phone: "300" });
    const { page } = await open(id);
    const rows = () => rowsOf(page.locator("#compare"));
    await page.getByText("Compare two revisions").click();
    await eventually(rows).toEqual([
      ["Name", "Front desk", "Reception"],
      ["Phone", "100", "300"],
    ]);
    await page.getByRole("combobox", { name: "From" }).selectOption("2");
    await page.getByRole("combobox", { name: "To" }).selectOption("1");
    await eventually(rows).toEqual([["Phone", "200", "100"]]);
  });

  test("a contact is shown as of a date in the browser's time zone", async () => {
    const id = await app.seed(DESK);
    const { page } = await open(id);
    const second = Math.floor(Date.parse((await app.revisions(id))[0].at) / 1000);
    await eventually(() => Math.floor(Date.now() / 1000)).toBeGreaterThan(second);
    await app.put(id, 1, { ...DESK, phone: "200" });
    const choose = (seconds) => {
      const inTokyo = new Date((seconds + 9 * 3600) * 1000).toISOString().slice(0, 19);
      return page.getByLabel("Date and time").fill(inTokyo.replace(/:00$/, ""));
    };

    await page.getByText("View as of a date").click();
    await choose(second);
    await eventually(() => rowsOf(page.locator("#as-of"))).toContainEqual(["Phone", "100"]);
    await choose(second + 3600);
    await eventually(() => rowsOf(page.locator("#as-of"))).toContainEqual(["Phone", "200"]);
    await choose(second - 1);
    await eventually(() => page.locator("#as-of").textContent()).toContain(
      "not in the address book",
    );
  });

  test("restoring adds a revision, after saving what was just typed", async () => {
    const id = await app.seed(DESK, { ...DESK, phone: "200" });
    const tab = await open(id);
    await tab.field("Phone").fill("300");
    await tab.button("Restore revision 1").press("Enter");
    expect(await tab.revision(4).getByRole("heading").textContent()).toBe(
      "guest restored revision 1",
    );
    expect(await tab.field("Phone").inputValue()).toBe("100");
    expect(await values(id, "phone")).toEqual(["100", "300", "200", "100"]);
  });

  test("a deleted contact is listed apart and read-only until it is undeleted", async () => {
    const id = await app.seed(DESK);
    const tab = await open(id);
    await tab.button("Delete").click();
    await eventually(tab.status).toBe("Deleted");
    await tab.page.reload();
    await tab.listed(id, "Deleted contacts").waitFor();
    expect(await tab.listed(id).count()).toBe(0);
    expect(await tab.field("Phone").isEditable()).toBe(false);

    await tab.button("Undelete").click();
    await tab.listed(id).waitFor();
    await tab.enter("Phone", "200");
    await tab.revision(4).waitFor();
    const events = (await app.revisions(id)).map(({ event }) => event);
    expect(events).toEqual(["update", "revert", "delete", "create"]);
    expect(await tab.revision(3).getByRole("heading").textContent()).toBe(
      "guest restored revision 1",
    );
  });

  test("a short link leads to its revision, not to the newest", async () => {
    const id = await app.seed(DESK, { ...DESK, phone: "200" }, { ...DESK, phone: "300" });
    const tab = await open(id);
    const link = await tab.revision(2).getByRole("link").getAttribute("href");
    expect(link).toMatch(/^\/r\/\w{12}$/);
    await tab.page.goto(app.url + link);
    await eventually(() => rowsOf(tab.revision(2).locator("#linked"))).toEqual([
      ["Name", "Front desk"],
      ["Phone", "200"],
    ]);
    expect(await tab.page.locator(":focus").getAttribute("aria-label")).toBe("Revision 2");
  });

  test("nothing overflows a phone's width, however long the words", async () => {
    const long = "W".repeat(200);
    const id = await app.seed(DESK, { name: long, email: long, notes: long, actor: long });
    const tab = await open(id);
    await tab.page.setViewportSize({ width: 320, height: 640 });
    const width = () => tab.page.evaluate(() => document.documentElement.scrollWidth);
    await tab.page.getByText("Compare two revisions").click();
    await tab.page.getByText("View as of a date").click();
    await tab.page.getByLabel("Date and time").fill("2999-01-01T00:00");
    await app.put(id, 2, { ...DESK, name: `${long.slice(1)}!`, actor: long });
    await tab.enter("Name", "Reception");
    await eventually(() => tab.page.locator(":is(#problem, details) table").count()).toBe(3);
    expect(await width()).toBe(320);

    await tab.page.getByRole("link", { name: "All contacts" }).click();
    await tab.listed(id).waitFor();
    expect(await width()).toBe(320);
  });
});
