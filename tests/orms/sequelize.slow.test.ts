import { createHistory } from "revtrail";
import { beforeAll, describe, expect, test } from "vitest";
import { servers } from "../support/servers.js";
import { newPostgresDatabase } from "./databases.js";
import { requireOrm } from "./install.js";

const { DataTypes, Model, Sequelize } = requireOrm("sequelize");
const { TEXT } = DataTypes;
const REDACTED = expect.stringMatching(/^\[redacted /);

const historyWith = (types) => createHistory({ storage: "memory:", secret: "a secret", types });

describe.runIf(servers.postgres)("a Sequelize instance", () => {
  let Author, Article, Account, Vault, Card;
  beforeAll(async () => {
    const options = { logging: false, define: { timestamps: false } };
    const sequelize = new Sequelize(await newPostgresDatabase(), options);
    Author = sequelize.define("Author", { name: TEXT, password: TEXT, token: TEXT });
    Article = sequelize.define("Article", { title: TEXT });
    Article.belongsTo(Author, { as: "author" });
    Article.belongsToMany(Author, { as: "readers", through: "Readers" });
    Author.hasMany(Article, { as: "articles", foreignKey: "authorId" });

    Account = class Account extends Model {
      toJSON() {
        const { password, salt, ...shown } = super.toJSON();
        return shown;
      }
    }.init({ name: TEXT, password: TEXT, salt: TEXT }, { sequelize });
    Vault = sequelize.define("Vault", { password: { type: TEXT, get: () => undefined } });
    Card = sequelize.define("Card", { password: { type: TEXT, get: () => "***" } });
    await sequelize.sync();
    return () => sequelize.close();
  });

  describe("with included models", () => {
    const rules = { Author: { redact: ["password"], omit: ["token"] } };
    let article;
    beforeAll(async () => {
      const author = await Author.create({ name: "Ann", password: "hunter2", token: "t0ken" });
      article = await Article.create({ title: "Hello", authorId: author.id });
      await article.addReader(author);
    });

    async function stored(query, types = rules) {
      const record = await Article.findByPk(article.id, query);
      const { revision } = await historyWith(types).store(record, { type: "Article" });
      expect(JSON.stringify(revision.data)).not.toMatch(/hunter2|t0ken/);
      return revision.data;
    }

    test("obeys the rules of an included model", async () => {
      const { author } = await stored({ include: "author" });
      expect(author).toEqual({ id: article.authorId, name: "Ann", password: REDACTED });
    });

    test("obeys them in a list", async () => {
      const { readers } = await stored({ include: "readers" });
      expect(readers).toMatchObject([{ name: "Ann", password: REDACTED }]);
    });

    test("obeys them three levels down, and under a scope", async () => {
      const author = { model: Author.unscoped(), as: "author" };
      const include = { ...author, include: { association: "articles", include: author } };
      const data = await stored({ include });
      expect(data.author.articles[0].author.password).toEqual(REDACTED);
    });

    test("obeys a nested rule when `raw` has joined the names with dots", async () => {
      const types = { Article: { redact: ["/author/password"], omit: ["author.token"] } };
      const data = await stored({ include: "author", raw: true }, types);
      expect(data).toMatchObject({ "author.name": "Ann", "author.password": REDACTED });
    });
  });

  test.for([
    ["its toJSON hides", () => Account],
    ["its getter hides", () => Vault],
    ["its getter masks", () => Card],
  ])("records a change to a redacted field that %s", async ([, model]) => {
    const history = historyWith({ [model().name]: { redact: ["password"] } });
    const instance = await model().create({ password: "old" });
    await history.store(instance);
    expect((await history.store(await model().findByPk(instance.id))).changed).toBe(false);

    const { changed, revision } = await history.store(await instance.update({ password: "new" }));
    expect([changed, revision.fields]).toEqual([true, ["password"]]);
    expect(revision.data.password).toEqual(REDACTED);
  });

  test("takes a redacted attribute that was not loaded for unchanged", async () => {
    const history = historyWith({ Account: { redact: ["password"] } });
    const account = await Account.create({ name: "Ann", password: "old" });
    await history.store(account);
    const loaded = await Account.findByPk(account.id, { attributes: { exclude: ["password"] } });
    const { revision } = await history.store(await loaded.update({ name: "Anna" }));
    expect(revision.fields).toEqual(["name"]);
    expect((await history.store(await account.reload())).changed).toBe(false);
  });

  test("leaves out a hidden field that no rule names", async () => {
    const history = historyWith({ Account: { redact: ["password"] } });
    const account = await Account.create({ name: "Ann", password: "old", salt: "a" });
    const { revision } = await history.store(account);
    expect(revision.data).toEqual({ id: account.id, name: "Ann", password: REDACTED });
    expect((await history.store(await account.update({ salt: "b" }))).changed).toBe(false);
  });
});
