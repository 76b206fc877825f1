export const ICON =
  "data:image/svg+xml,%3Csvg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 16 16' fill='none' stroke='%234f46e5' stroke-width='2'%3E%3Ccircle cx='8' cy='8' r='6.5'/%3E%3Cpath d='M8 4v4.5h3'/%3E%3C/svg%3E";

export const STYLE = `
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --line: #dfe3e8; --edge: #868e9b; --text: #1a1f29; --quiet: #596273;
  --accent: #4338ca; --on-accent: #fff;
  --green: #14602f; --green-back: #d9f5e1; --red: #9f1d1d; --red-back: #fde3e1;
  --blue: #1e44a8; --blue-back: #e0eaff; --purple: #6526a8; --purple-back: #efe4fd;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101319; --card: #1a1f28; --line: #2d3441; --edge: #6b7585; --text: #e6e9ef; --quiet: #a3adbd;
    --accent: #a9b2ff; --on-accent: #101319;
    --green: #8fe3a9; --green-back: #173824; --red: #ffaba3; --red-back: #47201f;
    --blue: #a8c3ff; --blue-back: #1d2d52; --purple: #d5b8ff; --purple-back: #35234f;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--text); font: 0.9375rem/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main, body > footer { max-width: 62rem; margin: 0 auto; padding: 1.5rem 1rem 0; }
main { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.75rem; }
body > footer { padding-bottom: 2rem; color: var(--quiet); font-size: 0.8125rem; }
h1, h2, p, ul, ol, dl, dd, figure { margin: 0; }
h1 { font-size: 1.5rem; line-height: 1.25; }
h2 { font-size: 1rem; }
a { color: var(--accent); text-underline-offset: 0.15em; }
:focus-visible { outline: 2px solid var(--accent); outline-offset: 2px; }
code { font: 0.9em ui-monospace, monospace; }
.quiet, .byline, .facts, .crumbs, .key, .arrow, dt, caption, figcaption { color: var(--quiet); }
.byline, .facts, .crumbs, figcaption { font-size: 0.8125rem; }
time, .byline > a { display: inline-block; }
.label { font-weight: 400; }
.good { color: var(--green); }
.bad { color: var(--red); }
.text { white-space: pre-wrap; }
.escape { padding: 0 0.2em; border: 1px solid var(--edge); border-radius: 0.25em; font-size: 0.75em; }
.unseen, .skip:not(:focus) { position: absolute; width: 1px; height: 1px; overflow: hidden; clip-path: inset(50%); white-space: nowrap; }

.top { display: flex; align-items: center; gap: 1.5rem; min-height: 3.25rem; padding: 0 max(1rem, 50% - 30rem); background: var(--card); border-bottom: 1px solid var(--line); }
.brand { font-weight: 700; font-size: 1.0625rem; }
.tabs { display: flex; gap: 1.25rem; border-bottom: 1px solid var(--line); }
.tabs a { margin-bottom: -1px; padding: 0.5rem 0.125rem; border-bottom: 2px solid transparent; color: var(--quiet); font-weight: 500; text-decoration: none; }
.tabs a:hover, .tabs [aria-current] { color: var(--text); }
.tabs [aria-current] { border-color: var(--accent); }
.top .tabs { border: 0; }
.top .tabs a { padding: 0.85rem 0.125rem; }
.heading { display: flex; flex-wrap: wrap; align-items: center; justify-content: space-between; gap: 0.5rem 1rem; }
.crumbs + .heading { margin-top: -0.5rem; }
.card { padding: 0.875rem 1rem; background: var(--card); border: 1px solid var(--line); border-radius: 0.625rem; }
.notice { display: grid; gap: 0.75rem; justify-items: center; padding: 2.5rem 1.25rem; text-align: center; }
.notice p { max-width: 36rem; }

button, .button, input, select { min-height: 2.25rem; padding: 0.35rem 0.75rem; border: 1px solid var(--edge); border-radius: 0.4rem; background: var(--card); color: var(--text); font: inherit; }
.button { display: inline-block; border-color: var(--line); text-decoration: none; white-space: nowrap; }
.button:hover { border-color: var(--accent); }
button { padding-inline: 1.25rem; border-color: var(--accent); background: var(--accent); color: var(--on-accent); font-weight: 600; cursor: pointer; }
input, select { width: 100%; height: 2.25rem; padding-inline: 0.5rem; }
::placeholder { color: var(--quiet); }
.fields { display: grid; grid-template-columns: repeat(4, minmax(0, 1fr)); gap: 0.75rem; align-items: end; }
.fields label span { display: block; margin-bottom: 0.2rem; color: var(--quiet); font-size: 0.8125rem; }
.actions, .pager { display: flex; flex-wrap: wrap; align-items: center; gap: 0.5rem 0.75rem; }
.fields .actions { grid-column: span 2; }

.chart svg { display: block; width: 100%; height: 4rem; fill: var(--accent); }
.chart .none { fill: var(--line); }
.chart figcaption { display: flex; justify-content: space-between; gap: 0.75rem; margin-top: 0.4rem; }
.chart figcaption b { text-align: center; }
.chart figcaption :last-child { text-align: end; }

.badge { display: inline-block; padding: 0.05rem 0.55rem; border-radius: 1rem; background: var(--line); color: var(--text); font-size: 0.75rem; font-weight: 600; vertical-align: 0.08em; }
h2 .badge { margin-right: 0.25rem; }
.badge.create, ins, td.new { background: var(--green-back); color: var(--green); }
.badge.delete, del, td.old { background: var(--red-back); color: var(--red); }
.badge.update { background: var(--blue-back); color: var(--blue); }
.badge.revert { background: var(--purple-back); color: var(--purple); }
ins, del { padding: 0.05em 0.2em; border-radius: 0.2em; box-decoration-break: clone; }
ins { text-decoration: none; }
.text ins { text-decoration: underline; text-underline-offset: 0.2em; }
:is(ins, del, td.old, td.new) :is(.key, .quiet) { color: inherit; }
.block { display: block; width: fit-content; padding: 0.25rem 0.5rem; }

.revision { display: grid; grid-template-columns: minmax(0, 1fr); gap: 0.5rem; }
.revision header { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; gap: 0.15rem 1rem; }
.revision h2 a, .rows > li > a { color: inherit; font-weight: 600; text-decoration: none; }
.revision h2 a:hover, .rows > li > a:hover { color: var(--accent); text-decoration: underline; }
.changes > div { display: grid; grid-template-columns: minmax(0, 14rem) minmax(0, 1fr); gap: 0 1rem; padding: 0.15rem 0; }
.nested { padding: 0; }
ul.nested { list-style: none; }
ol.nested { padding-left: 1.6rem; }
li > ul.nested { padding-left: 0.75rem; border-left: 2px solid var(--line); }
ol.nested > li:has(> ul) { margin-bottom: 0.35rem; }
.nested .more { list-style: none; }
.key::after { content: ":"; }
.facts { display: flex; flex-wrap: wrap; gap: 0.25rem 1rem; padding: 0; list-style: none; }
.facts:empty { display: none; }
table + .facts, details { margin-top: 0.75rem; }
summary { color: var(--accent); cursor: pointer; }

.tiles { display: grid; grid-template-columns: repeat(auto-fill, minmax(10rem, 1fr)); gap: 0.75rem; padding: 0; list-style: none; }
.tiles a { display: block; height: 100%; padding-block: 1.25rem; color: inherit; font-weight: 600; text-decoration: none; }
.tiles a:hover { border-color: var(--accent); }
.rows { padding-block: 0.25rem; list-style: none; }
.rows > li { display: flex; flex-wrap: wrap; align-items: baseline; justify-content: space-between; gap: 0 1rem; padding: 0.6rem 0; }
.rows > li + li { border-top: 1px solid var(--line); }

table { width: 100%; border-collapse: collapse; table-layout: fixed; }
caption { padding-bottom: 0.5rem; text-align: start; }
th, td { padding: 0.5rem; border-top: 1px solid var(--line); text-align: start; vertical-align: top; }
tr > :first-child { width: 22%; padding-left: 0; }
tbody th { color: var(--quiet); font-weight: 400; }
th .byline { display: block; font-weight: 400; }
.with-authors tr > :last-child { width: 22%; }

@media (max-width: 44rem) {
  .fields { grid-template-columns: repeat(2, minmax(0, 1fr)); }
  .fields label:has([type="datetime-local"]) { grid-column: span 2; }
  .fields > label:only-of-type:not(:has([type="datetime-local"])) + .actions { grid-column: auto; }
  .changes > div { grid-template-columns: minmax(0, 1fr); }
  dt { font-size: 0.8125rem; }
  .revision header .byline, .rows .byline { width: 100%; }
  /* A row becomes a block, with its field's name on top. */
  caption, tbody, thead { display: block; }
  table { display: block; }
  tr { display: grid; grid-template-columns: repeat(2, minmax(0, 1fr)); gap: 0 0.25rem; padding: 0.4rem 0; border-top: 1px solid var(--line); }
  th, td { padding: 0.1rem 0.25rem; border: 0; }
  tr > :first-child, .record td, .with-authors tr > :last-child { grid-column: span 2; width: auto; padding-left: 0; }
  .record thead, .sides thead th:first-child { position: absolute; clip-path: inset(50%); width: 1px; height: 1px; overflow: hidden; }
  .record br { display: none; }
  .record .byline .quiet { margin-left: 0.5rem; }
}
`;
