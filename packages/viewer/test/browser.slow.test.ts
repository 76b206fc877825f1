import axe from "axe-core";
import { once } from "node:events";
import { createServer } from "node:http";
import { createHistory } from "revtrail";
import { createViewer, nodeHandler } from "revtrail/viewer";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { createSample } from "../../../examples/viewer/sample.js";
import { chromiumPath, launchChromium } from "../../../tests/support/chromium.js";
import { dataFolder, editsOf, replay } from "../../../tests/support/histories.js";
import { storeMarkup } from "./support.js";

const DESKTOP = { viewport: { width: 1200, height: 800 }, colorScheme: "light" };
const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: "dark" };

let browser;
beforeAll(async () => void (browser = chromiumPath && (await launchChromium())));
afterAll(() => browser?.close());

/** Serves a history, and opens its first page. `problems` gets whatever a page should never do. */
async function visit(history, settings) {
  const viewer = createViewer(history, { base: "/history", authorize: () => true });
  const server = createServer(nodeHandler(viewer)).listen(0, "127.0.0.1");
  await once(server, "listening");
  const context = await browser.newContext({
    timezoneId: "Asia/Tokyo",
    locale: "en-GB",
    ...settings,
  });
  onTestFinished(() => context.close().then(() => server.close()));
  const page = await context.newPage();
  page.setDefaultTimeout(20_000);

  const base = `http://127.0.0.1:${server.address().port}/history`;
  const problems = [];
  page.on("dialog", (dialog) => problems.push("a dialog") && dialog.dismiss());
  page.on("pageerror", (error) => problems.push(error.message));
  page.on(
    "console",
    (message) => message.text().includes("Content Security") && problems.push(message.text()),
  );
  page.on("request", (request) => request.isNavigationRequest() || problems.push(request.url()));
  await page.goto(base);

  async function check() {
    await page.waitForLoadState();
    await page.evaluate(axe.source);
    const { violations } = await page.evaluate("axe.run()");
    const serious = violations.filter(({ impact }) => ["serious", "critical"].includes(impact));
    expect(
      serious.map(({ id, nodes }) => [id, nodes[0].html, nodes[0].failureSummary]),
      page.url(),
    ).toEqual([]);
    expect(
      await page.evaluate("document.documentElement.scrollWidth - innerWidth"),
      page.url(),
    ).toBeLessThanOrEqual(0);
    expect(problems).toEqual([]);
  }
  /** Follows a link, and checks the page that it leads to. */
  async function follow(link) {
    const target = typeof link === "string" ? page.getByRole("link", { name: link }) : link;
    const [response] = await Promise.all([page.waitForNavigation(), target.first().click()]);
    expect(response.status(), page.url()).toBe(200);
    await check();
  }
  return { page, base, check, follow };
}

/** Goes through every kind of page, by its links. */
async function walk(history, settings) {
  const { page, base, check, follow } = await visit(history, settings);
  await check();
  const transaction = page.getByRole("link", { name: "Whole transaction" });
  if (await transaction.count()) await follow(transaction);
  await follow(page.getByRole("link", { name: "Records", exact: true }));
  await follow(page.locator(".tiles a").last());
  await follow(page.getByRole("link", { name: "Deleted", exact: true }));
  await follow("Current");
  await follow(page.locator(".rows > li > a"));
  await follow(page.locator("h2 a"));
  await follow("Link:");
  await follow("The whole record then");
  await follow("Compare");
  await follow("chain");
  expect(await page.locator("h1").innerText()).toContain("The chain verifies");
  expect((await page.goto(`${base}/records/No/such`)).status()).toBe(404);
  await check();
}

describe.runIf(chromiumPath)("in Chromium", () => {
  test.each([
    ["a desktop, light", DESKTOP],
    ["a phone, dark", PHONE],
  ])("every page of the sample is accessible on %s", async (_, settings) => {
    await walk(await createSample(), settings);
  });

  test("records full of markup run nothing, and can be reached whatever their names are", async () => {
    const history = createHistory({ storage: "memory:" });
    await storeMarkup(history);
    await walk(history, PHONE);
    const { page, follow } = await visit(history, DESKTOP);
    await follow(page.locator("h2 a"));
    await follow("Compare");
    await follow(page.getByRole("button", { name: "Compare" }));
    expect(await page.locator("h1").innerText()).toMatch(/^\. \.\. <\/title>/);
  });

  test.runIf(dataFolder).each(["express-package", "countries", "browser-compat"])(
    "every page of the history %s is accessible",
    async (name) => {
      const history = createHistory({ storage: "memory:" });
      await replay(history, editsOf(name));
      await walk(history, DESKTOP);
    },
  );

  test("times are shown and typed in the reader's zone, and an address has them in UTC", async () => {
    const history = createHistory({ storage: "memory:" });
    for (const hour of [1, 3])
      await history.store(
        { hour },
        { type: "Post", id: 1, at: new Date(Date.UTC(2024, 2, 1, hour)) },
      );
    const { page, base } = await visit(history, DESKTOP);
    expect(await page.locator("article time").allInnerTexts()).toEqual([
      "1 Mar 2024, 12:00:00",
      "1 Mar 2024, 10:00:00",
    ]);

    await page.getByLabel("From").fill("2024-03-01T11:00");
    await page.getByLabel("Actor").press("Enter");
    await page.waitForURL(`${base}?since=2024-03-01T02%3A00%3A00.000Z`);
    expect(await page.locator("article").count()).toBe(1);
    expect(await page.getByLabel("From").inputValue()).toBe("2024-03-01T11:00");

    const [download] = await Promise.all([
      page.waitForEvent("download"),
      page.getByRole("link", { name: "CSV" }).click(),
    ]);
    const text = Buffer.concat(await (await download.createReadStream()).toArray()).toString();
    expect(text.split("\r\n").slice(1)).toEqual([
      "2024-03-01T03:00:00.000Z,Post,1,2,update,,,,hour,1,3",
      "",
    ]);
  });

  test("the keyboard can skip to the content, and page on", async () => {
    const { page } = await visit(await createSample(), DESKTOP);
    for (const key of ["Tab", "Enter", "Tab"]) await page.keyboard.press(key);
    expect(await page.evaluate("document.activeElement.textContent")).toBe("Download as CSV");
    const first = await page.locator("article").first().innerText();
    await page.getByRole("link", { name: "Older" }).press("Enter");
    await page.waitForURL(/cursor=/);
    expect(await page.locator("article").first().innerText()).not.toBe(first);
  });
});
