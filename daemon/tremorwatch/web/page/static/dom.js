// Every piece of the page is built here, from nodes and never from markup, so a name can only ever be text.

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name.startsWith("on")) element.addEventListener(name.slice(2), value);
    else if (name === "style") Object.assign(element.style, value);
    else if (value !== false && value != null) element.setAttribute(name, value);
  }
  element.append(...present(children));
  return element;
}

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

export const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);

export const svg = (tag, attributes = {}, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

/** Replace the contents only if they differ, so that a link does not vanish under the pointer. */
export function show(parent, ...children) {
  const fresh = parent.cloneNode(false);
  fresh.append(...present(children));
  if (!fresh.isEqualNode(parent)) parent.replaceChildren(...fresh.childNodes);
}

export function arrange(parent, elements) {
  if (elements.length !== parent.children.length || elements.some((element, index) => element !== parent.children[index])) {
    parent.replaceChildren(...elements);
  }
}

export async function request(path, options = {}) {
  // Relative to the page, less any user name in its address, which fetch would refuse.
  const url = new URL(path, location.origin + location.pathname);
  const response = await fetch(url, { signal: AbortSignal.timeout(20000), ...options }).catch(() => {
    throw new Error("The daemon does not answer.");
  });
  const body = response.status === 204 ? null : await response.json().catch(() => ({}));
  if (response.ok) return body;
  throw new Error(typeof body.detail === "string" ? body.detail : body.detail?.[0]?.msg ?? `HTTP ${response.status}`);
}

export const send = (method, path, body) =>
  request(path, { method, headers: { "Content-Type": "application/json" }, body: JSON.stringify(body) });

export const put = (path, body) => send("PUT", path, body);
