import { call } from "./workbench.js";
import { follow } from "./work.js";

const RENEW_MS = 10000;
const trouble = document.getElementById("trouble");

document.getElementById("simulate")?.addEventListener("click", async ({ target }) => {
  target.disabled = true;
  try {
    await call("/work/simulation", {});
    location.reload();
  } catch (error) {
    trouble.textContent = error.message;
    target.disabled = false;
  }
});

for (const panel of document.querySelectorAll("[data-work]")) {
  follow(panel.dataset.work, panel).then((news) => {
    if (news.state !== "failed") return location.reload();
    trouble.textContent = `${panel.querySelector("b").textContent} was not made: ${news.error.message}`;
    panel.remove();
  });
}

// A run's alarm must not wait for someone to load the page again.
async function renew() {
  const list = document.getElementById("jobs");
  if (list.querySelector(".tag") && !document.hidden) {
    try {
      const fresh = new DOMParser().parseFromString(await call("/"), "text/html").getElementById("jobs");
      const focused = list.contains(document.activeElement) && document.activeElement.href;
      if (fresh.innerHTML !== list.innerHTML) {
        list.replaceWith(fresh);
        [...fresh.querySelectorAll("a")].find((link) => link.href === focused)?.focus();
      }
      trouble.textContent = "";
    } catch (error) {
      trouble.textContent = `This list is out of date. ${error.message}`;
    }
  }
  setTimeout(renew, RENEW_MS);
}
setTimeout(renew, RENEW_MS);
