// The screen that verifies, compares and downloads.
import { NO_CONNECTION } from "./workbench.js";
import { $, filler, part, saveFile, writer } from "./job.js";

for (const form of document.querySelectorAll("[data-part]")) {
  const section = form.parentElement;
  const fill = filler(section.lastElementChild, writer(section.querySelector(".error")));
  form.onsubmit = (event) => {
    event.preventDefault();
    fill(part(form.dataset.part, new FormData(form)));
  };
}

$("design").onsubmit = (event) => event.preventDefault();

// A plain link would save a refusal as if it were the file.
for (const link of document.querySelectorAll("[data-downloads] a")) {
  const section = link.closest("section"), form = section.querySelector("form");
  const [status, error] = ["[role=status]", ".error"].map((selector) => section.querySelector(selector));
  link.onclick = async (event) => {
    event.preventDefault();
    [status.textContent, error.textContent] = [`Preparing: ${link.textContent}…`, ""];
    try {
      const answer = await fetch(link.href + (form ? `?${new URLSearchParams(new FormData(form))}` : ""));
      if (!answer.ok) throw new Error((await answer.json().catch(() => ({}))).error?.message ?? answer.statusText);
      const name = link.download || decodeURIComponent(answer.headers.get("Content-Disposition").split("''")[1]);
      saveFile(await answer.blob(), name);
      status.textContent = `Downloaded ${name}. ${decodeURIComponent(answer.headers.get("Heliotest-Notes") ?? "")}`;
    } catch (failure) {
      [status.textContent, error.textContent] = ["", failure instanceof TypeError ? NO_CONNECTION : failure.message];
    }
  };
}
