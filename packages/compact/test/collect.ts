export async function collect(source) {
  const items = [];
  for await (const item of source) items.push(item);
  return items;
}
