import type { ComponentChildren } from "preact";
import { ICON, STYLE } from "../assets/style.js";
import { SCRIPT } from "../assets/script.js";
import type { Links } from "../links.js";

interface PageProps {
  title: string;
  /** Missing for someone who is not let in, as even the base path may be a secret. */
  links?: Links;
  section?: "activity" | "records";
  children: ComponentChildren;
}

export function Page({ title, links, section, children }: PageProps) {
  return (
    <html lang="en">
      <head>
        <meta charset="utf-8" />
        <meta name="viewport" content="width=device-width, initial-scale=1" />
        <meta name="robots" content="noindex" />
        <title>{title} · History</title>
        <link rel="icon" href={ICON} />
        <style dangerouslySetInnerHTML={{ __html: STYLE }} />
      </head>
      <body>
        <header class="top">
          <a class="skip" href="#main">
            Skip to the content
          </a>
          <span class="brand">History</span>
          {links && (
            <Tabs
              label="Sections"
              tabs={[
                { name: "Activity", href: links.activity(), isCurrent: section === "activity" },
                { name: "Records", href: links.types(), isCurrent: section === "records" },
              ]}
            />
          )}
        </header>
        <main id="main">{children}</main>
        <footer>
          Times are in <span data-zone>UTC</span>.
        </footer>
        <script dangerouslySetInnerHTML={{ __html: SCRIPT }} />
      </body>
    </html>
  );
}

export function Tabs({
  label,
  tabs,
}: {
  label: string;
  tabs: { name: string; href: string; isCurrent: boolean }[];
}) {
  return (
    <nav class="tabs" aria-label={label}>
      {tabs.map(({ name, href, isCurrent }) => (
        <a href={href} aria-current={isCurrent ? "page" : undefined}>
          {name}
        </a>
      ))}
    </nav>
  );
}

export function Notice({ title, children }: { title: string; children?: ComponentChildren }) {
  return (
    <section class="card notice">
      <h2>{title}</h2>
      {children && <p>{children}</p>}
    </section>
  );
}

/** `first` and `next` are addresses. Each is missing where there is no such page. */
export function Pager({
  first,
  next,
  nextName,
}: {
  first: string | false;
  next: string | false;
  nextName: string;
}) {
  if (!first && !next) return null;
  return (
    <nav class="pager" aria-label="Pages">
      {first && (
        <a class="button" href={first}>
          Back to the start
        </a>
      )}
      {next && (
        <a class="button" href={next} rel="next">
          {nextName}
        </a>
      )}
    </nav>
  );
}
