// The pages work without it, in UTC. It is a text so that no bundler rewrites it, or needs a file for it.
export const SCRIPT = `
const format = new Intl.DateTimeFormat(undefined, { dateStyle: "medium", timeStyle: "medium" });
for (const time of document.querySelectorAll("time")) {
  time.textContent = format.format(new Date(time.dateTime));
}
document.querySelector("[data-zone]").textContent = format.resolvedOptions().timeZone;

for (const input of document.querySelectorAll("[type=datetime-local][value]")) {
  const date = new Date(input.defaultValue + "Z");
  input.value = new Date(date - date.getTimezoneOffset() * 60000).toISOString().slice(0, 19);
}

// An address has its times in UTC, so that it means the same to everyone, and no empty parameters.
addEventListener("formdata", ({ target, formData }) => {
  for (const { name, type, value } of target.querySelectorAll("[name]")) {
    if (value === "") formData.delete(name);
    else if (type === "datetime-local") formData.set(name, new Date(value).toISOString());
  }
});
`;
