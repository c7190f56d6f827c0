// Keeps the page up to date. The server renders everything; this only fetches it again, and
// changes the elements that differ, so that the focus and the scroll position stay.
"use strict";

const POLL_MS = 2000;
const PATIENCE_MS = 30000;
const main = document.getElementById("main");
const statusLine = document.getElementById("status");
let navigations = 0;

function update(old, fresh) {
  if (old.isEqualNode(fresh)) return;
  if (old.nodeName !== fresh.nodeName || old.nodeType !== Node.ELEMENT_NODE) {
    old.replaceWith(fresh);
    return;
  }
  for (const name of old.getAttributeNames()) if (!fresh.hasAttribute(name)) old.removeAttribute(name);
  for (const { name, value } of fresh.attributes) if (old.getAttribute(name) !== value) old.setAttribute(name, value);
  const olds = [...old.childNodes], freshes = [...fresh.childNodes];
  freshes.forEach((node, index) => (olds[index] ? update(olds[index], node) : old.append(node)));
  olds.slice(freshes.length).forEach((node) => node.remove());
}

// Null if nothing has changed. Throws if the reply is not the page.
async function fetched(url, id, options = {}) {
  const reply = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS), ...options });
  if (reply.status === 401) location.reload();
  if (reply.status === 304) return null;
  const found = new DOMParser().parseFromString(await reply.text(), "text/html").getElementById(id);
  if (!found) throw new Error(`status ${reply.status}`);
  return found;
}

async function refresh() {
  const asked = navigations;
  const fresh = await fetched(location.href, "main", { headers: { "If-None-Match": main.dataset.tag } });
  if (!fresh || asked !== navigations) return;
  // When classes or members change places, the focus stays with its own.
  const focused = document.activeElement.id;
  document.title = fresh.ownerDocument.title;
  update(main, fresh);
  if (focused) document.getElementById(focused)?.focus({ preventScroll: true });
}

async function refreshStatus() {
  try {
    update(statusLine, await fetched("/page/status", "status"));
  } catch {
    statusLine.className = "failing";
    statusLine.textContent = "The worker does not answer. Trying again…";
  }
}

async function poll(work) {
  for (;;) {
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    // A failure shows in the status line, and the next round tries again.
    if (!document.hidden) await work().catch(() => {});
  }
}

async function navigated() {
  const own = ++navigations;
  main.ariaBusy = "true";
  await refresh().catch(() => location.reload());
  if (own === navigations) main.ariaBusy = null;
}

document.addEventListener("click", async (event) => {
  const link = event.target.closest("a[data-stay]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  const member = link.matches(".member") && link.id, isPaging = link.closest(".pages");
  // Back is to leave the picture, and not to undo each turn of it.
  history[link.closest(".views") ? "replaceState" : "pushState"](null, "", link.href);
  await navigated();
  if (member) document.getElementById(member)?.parentElement.scrollIntoView({ block: "nearest" });
  if (isPaging) (document.querySelector(".item") ?? document.querySelector(".pages a"))?.focus();
});

// The shape is sent from here, so that it is in no address, and reloading does not send it again.
document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.id !== "look-up") return;
  event.preventDefault();
  const fits = document.getElementById("fits"), body = new FormData(form), most = form.dataset.mostMib;
  if (form.ariaBusy) return;
  if (body.get("file").size + new Blob([body.get("points")]).size > most * 2 ** 20) {
    fits.textContent = `That is past the limit of ${most} MiB.`;
    return;
  }
  form.ariaBusy = "true";
  fits.textContent = "Looking…";
  try {
    const options = { method: "POST", body, headers: { "X-Requested-With": "page" }, signal: null };
    update(fits, await fetched("/page/fits", "fits", options));
  } catch {
    fits.textContent = "The worker gave no answer. Try again.";
  }
  form.ariaBusy = null;
  fits.scrollIntoView({ block: "nearest" });
});

// The points come from one place: the text or the file, whichever was given last.
document.addEventListener("input", ({ target }) => {
  const other = target.form?.id === "look-up" && { points: "file", file: "points" }[target.name];
  if (other) target.form.elements[other].value = "";
});

document.addEventListener("keydown", (event) => {
  if (event.ctrlKey || event.metaKey || event.altKey || event.target.matches("input, textarea")) return;
  const arrow = event.target.closest(".views") && /^Arrow(\w+)$/.exec(event.key);
  if (arrow) document.querySelector(`.turns .${arrow[1].toLowerCase()}`).click();
  else if (event.key === "/") document.getElementById("search").select();
  else return;
  event.preventDefault();
});

addEventListener("popstate", navigated);
poll(refresh);
poll(refreshStatus);
