import type { ComponentChildren } from "preact";

/** A form that leads to `address`, with its fields added to that address's own parameters. */
export function Form({
  address,
  label,
  children,
}: {
  address: string;
  label: string;
  children: ComponentChildren;
}) {
  const [path, query] = address.split("?");
  return (
    <form class="card fields" action={path} aria-label={label}>
      {Array.from(new URLSearchParams(query), ([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      {children}
    </form>
  );
}

export function Field({ label, children }: { label: string; children: ComponentChildren }) {
  return (
    <label>
      <span>{label}</span>
      {children}
    </label>
  );
}

/** The value is in UTC. The page's script shows it, and sends it, by the reader's zone. */
export function TimeInput({
  name,
  date,
  isRequired,
}: {
  name: string;
  date: Date | undefined;
  isRequired?: boolean;
}) {
  return (
    <input
      type="datetime-local"
      step={1}
      name={name}
      value={date?.toISOString().slice(0, 19)}
      required={isRequired}
    />
  );
}

export function Select({
  name,
  value,
  options,
  all,
}: {
  name: string;
  value: string | undefined;
  options: [value: string, name: string][];
  all: string;
}) {
  return (
    <select name={name}>
      <option value="">{all}</option>
      {options.map(([option, text]) => (
        <option value={option} selected={option === value}>
          {text}
        </option>
      ))}
    </select>
  );
}
