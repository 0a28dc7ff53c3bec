// What a job's screens share.
import { call } from "./workbench.js";

export const $ = (id) => document.getElementById(id);

/** The address of one part of this job's screens. */
export const part = (name, query) =>
  `/parts/${name}/${$("job").dataset.address}${query ? `?${new URLSearchParams(query)}` : ""}`;

/**
 * Gives a function that fills `target` with the server's HTML, and resolves to whether it did.
 * One request runs at a time, and only the newest waits, so a dragged slider cannot swamp the server.
 * After a failure the target is emptied: an old answer must not pass for the new one.
 */
export function filler(target, showError) {
  let newest, running = Promise.resolve();
  return (address, body) => {
    const mine = (newest = {});
    target.setAttribute("aria-busy", "true");
    return (running = running.then(async () => {
      if (mine !== newest) return false;
      const [html, error] = await call(address, body).then((text) => [text], (failure) => ["", failure]);
      if (mine !== newest) return false;
      target.innerHTML = html;
      target.removeAttribute("aria-busy");
      showError(error?.message ?? "", error);
      return !error;
    }));
  };
}

export const writer = (element) => (text) => { element.textContent = text; };

export function saveFile(blob, name) {
  const link = Object.assign(document.createElement("a"), { href: URL.createObjectURL(blob), download: name });
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}

/** Keeps what is shown in the address, so that it can be reloaded or passed on. */
export function remember(pairs) {
  history.replaceState(null, "", `${location.pathname}?${new URLSearchParams(pairs)}`.replace(/\?$/, ""));
}
