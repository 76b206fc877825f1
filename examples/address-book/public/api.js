/** Calls the server. A write includes the "Editing as" field as its actor. */
export async function api(method, path, body) {
  const actor = document.querySelector("#actor").value.trim() || "guest";
  const response = await fetch(`/api/contacts${path}`, {
    method,
    headers: { "Content-Type": "application/json" },
    body: body && JSON.stringify({ ...body, actor }),
    signal: AbortSignal.timeout(60_000),
  }).catch((cause) => {
    throw new Error("The server cannot be reached.", { cause });
  });
  const answer = await response.json();
  if (response.ok) return answer;
  throw Object.assign(new Error(answer.message), { status: response.status });
}
