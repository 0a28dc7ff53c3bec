// A new analysis. The server reads the files and writes the form; this moves files, answers and errors.
import { call, NO_CONNECTION, Refusal } from "./workbench.js";
import { follow } from "./work.js";

const byId = (id) => document.getElementById(id);
const all = (selector) => [...form.querySelectorAll(selector)];
const [form, picker, panel] = ["form", "files", "working"].map(byId);
const ORDER = ["name", "rules", "settings"];
const EXAMPLE_RULES = "ashrae-93-1977";
/** What the user has typed, by the control's id. It outlasts a new reading of the files. */
const typed = new Map();
let stage = null;
let savedSetup;

const asText = () => form.classList.contains("text");
const sentence = (text) => (/^[a-z]+ /.test(text) ? text[0].toUpperCase() + text.slice(1) : text);

function mark(holder, message, control = holder.querySelector("input, select, textarea")) {
  const place = holder.querySelector(".error");
  place.textContent = sentence(message);
  control?.setAttribute("aria-invalid", "true");
  holder.closest("details")?.setAttribute("open", "");
  return control ?? place;
}

/** Puts an error beside its field, or else above the buttons. Gives what should get the focus. */
function place({ field = "", message, line, waivers }) {
  const holder = (key) => [...document.querySelectorAll("[data-key]")].find((one) => one.dataset.key === key && !one.hidden);
  if (asText() && line) return mark(holder("setup"), `Line ${line}: ${message}`);
  const [, channel, part] = field.match(/^log\.channels\.(\w+)\.?(\w*)/) ?? [];
  const row = channel && part !== "at" && all("[data-column]").find((one) => one.querySelector("select").value === channel);
  if (row) return mark(row, message, row.querySelector(part === "unit" ? "input" : "select"));
  const own = field !== "setup" && holder(channel && part !== "at" ? "log.channels" : field);
  if (own && own === holder("log.channels")) {
    Object.assign(byId("offer"), { hidden: !waivers, value: waivers });
    return mark(own, message.split("\nwaive:\n")[0].replace(/:$/, "."), null);
  }
  return mark(own || holder("") || holder("files"), message);
}

function waive(offer) {
  const waivers = byId("waive");
  typed.set("waive", (waivers.value = `${waivers.value.trim()}\n${offer.value}`.trim()));
  clearErrors();
  waivers.closest("details").open = true;
  waivers.focus();
}

function clearErrors() {
  if (byId("offer")) byId("offer").hidden = true;
  for (const one of document.querySelectorAll(".error[id]")) one.textContent = "";
  for (const one of document.querySelectorAll("[aria-invalid]")) one.removeAttribute("aria-invalid");
}

/** Runs a task with the form locked and the progress shown. The task may give an element to focus. */
async function busy(title, task) {
  if (form.inert) return;
  const stop = new AbortController();
  let focus = document.activeElement;
  clearErrors();
  form.inert = picker.disabled = true;
  panel.hidden = false;
  panel.querySelector("b").textContent = title;
  panel.querySelector("button").onclick = () => stop.abort();
  panel.querySelector("button").focus({ preventScroll: true });
  show("");
  try {
    focus = (await task(stop.signal)) ?? focus;
  } catch (error) {
    if (error.name !== "AbortError") focus = place({ message: error.message, ...error.detail });
  }
  form.inert = picker.disabled = false;
  panel.hidden = true;
  focus?.focus();
}

function show(step, share) {
  panel.querySelector(".step").textContent = step;
  if (share === undefined) panel.querySelector("progress").removeAttribute("value");
  else panel.querySelector("progress").value = share;
}

/** Unlike fetch, XMLHttpRequest tells how far an upload has come. */
function upload(file, signal) {
  return new Promise((resolve, reject) => {
    const refuse = (message) => reject(new Refusal(`${file.name}: ${message}`, { field: "files" }));
    if (file.size > picker.dataset.limit) return refuse(picker.dataset.tooLarge);
    const request = new XMLHttpRequest();
    request.open("PUT", `/new/${stage}/file?name=${encodeURIComponent(file.name)}`);
    request.responseType = "json";
    request.upload.onprogress = (event) => show(`Copying ${file.name}`, event.loaded / (event.total || 1));
    request.onload = () => (request.status === 200 ? resolve() : refuse(request.response?.error.message ?? request.statusText));
    request.onerror = () => refuse(`it could not be sent. Is it a folder? Else: ${NO_CONNECTION}`);
    request.onabort = () => reject(signal.reason);
    signal.addEventListener("abort", () => request.abort());
    request.send(file);
  });
}

async function read(signal) {
  show("Finding the columns");
  const options = ["decimal", "encoding", "sheet"].map((key) => [key, typed.get(`log.${key}`) ?? ""]);
  form.innerHTML = await call(`/new/${stage}/form?${new URLSearchParams(options)}`, undefined, { signal });
  // A setup that is newly dropped is meant to count, whatever was typed before.
  const saved = form.querySelector("[data-setup]")?.dataset.remove;
  if (saved && saved !== savedSetup) for (const id of typed.keys()) if (!ORDER.includes(id)) typed.delete(id);
  savedSetup = saved;
  for (const [id, value] of typed) {
    const control = byId(id);
    if (control && (!control.options || [...control.options].some((option) => option.value === value))) control.value = value;
  }
  form.classList.toggle("text", typed.has("setup") || Boolean(form.querySelector("[data-in-use]")));
  if (byId("rules")) {
    offerTests();
    hideWhatDoesNotApply();
  }
  return form.querySelector("h2") ?? picker;
}

function add(files) {
  return busy("Reading the files", async (signal) => {
    stage ??= (await call("/new", {})).id;
    try {
      for (const file of files) await upload(file, signal);
    } catch (error) {
      await read();
      throw error;
    }
    // Not to be cancelled: the list must show every file that the analysis will use.
    return read();
  });
}

function offerTests() {
  const tests = byId("rules").selectedOptions[0]?.dataset.tests?.split(" ") ?? [];
  byId("tests").hidden = tests.length < 2;
  byId("tests").querySelector("div").replaceChildren(
    ...tests.map((test, index) => {
      const label = document.createElement("label");
      label.append(Object.assign(document.createElement("input"), { type: "checkbox", value: test, checked: !index }), test);
      return label;
    }),
  );
}

function hideWhatDoesNotApply() {
  const value = (id) => byId(id).value;
  const applies = {
    glycol: value("fluid").endsWith("glycol"),
    "specimen.water_mass": value("specimen.kind") === "thermosyphon",
    "specimen.tilt": !value("specimen.tracking"),
    "specimen.azimuth": !value("specimen.tracking"),
  };
  // What a saved setup or the user has put there stays in view, since it goes into the setup.
  for (const [id, shown] of Object.entries(applies)) byId(id).closest(".field").hidden = !shown && !(value(id) && id !== "glycol");
}

function answers() {
  if (asText()) return { text: byId("setup").value };
  return {
    fields: Object.fromEntries(all("[name]").map((control) => [control.name, control.value])),
    columns: all("[data-column]").map((row) => ({
      column: row.dataset.column,
      channel: row.querySelector("select").value,
      unit: row.querySelector("input").value,
    })),
    waivers: byId("waive").value,
    time_columns: JSON.parse(byId("columns").dataset.time),
  };
}

async function analyse(signal) {
  const blank = all("[required]").filter((one) => !one.value.trim() && !one.closest(asText() ? ".as-form" : "[hidden]"));
  const faults = blank.map((one) => mark(one.closest(".field"), one.options ? "Choose one." : "Fill this in."));
  const tests = all("#tests :checked").map((box) => box.value);
  if (byId("rules").value && !tests.length) faults.push(mark(byId("tests"), "Choose at least one."));
  if (faults.length) return faults[0];
  const order = { ...answers(), tests, ...Object.fromEntries(ORDER.map((id) => [id, byId(id).value])) };
  const work = await call(`/new/${stage}/analysis`, order);
  if (signal.aborted) await call(`/work/${work.id}`, undefined, { method: "DELETE" });
  const news = await follow(work.id, panel);
  if (news.state === "failed") return place(news.error);
  if (news.state === "cancelled") return place({ message: "Cancelled. Nothing was stored." });
  stage = null;
  location.assign(`/jobs/${encodeURIComponent(news.name)}`);
  return new Promise(() => {});
}

const setupText = async () => (await call(`/new/${stage}/setup`, answers())).text;

async function download() {
  const href = URL.createObjectURL(new Blob([await setupText()], { type: "application/yaml" }));
  Object.assign(document.createElement("a"), { href, download: "setup.yaml" }).click();
}

async function editAsText() {
  typed.set("setup", (byId("setup").value = await setupText()));
  form.classList.add("text");
  return byId("setup");
}

form.addEventListener("submit", (event) => {
  event.preventDefault();
  if (byId("analyse")) busy("Analysing", analyse);
});
form.addEventListener("click", ({ target }) => {
  if (target.id === "download") busy("Writing the setup", download);
  if (target.id === "offer") waive(target);
  if (target.id === "edit") busy("Writing the setup", editAsText);
  if (target.dataset.remove) {
    busy("Removing", async () => {
      await call(`/new/${stage}/file?name=${encodeURIComponent(target.dataset.remove)}`, undefined, { method: "DELETE" });
      return read();
    });
  }
});
form.addEventListener("change", ({ target }) => {
  if (target.id) typed.set(target.id, target.value);
  if (target.hasAttribute("aria-invalid")) {
    target.removeAttribute("aria-invalid");
    target.closest("[data-column], [data-key]").querySelector(".error").textContent = "";
  }
  if (target.id === "rules") offerTests();
  if (!target.closest("#reading")) return hideWhatDoesNotApply();
  busy("Reading the files", async (signal) => {
    await read(signal);
    byId("reading").open = true;
    return byId(target.id);
  });
});
picker.addEventListener("change", () => {
  add([...picker.files]);
  picker.value = "";
});
for (const kind of ["dragover", "dragleave", "drop"]) {
  // Anywhere on the page: a near miss would make the browser open the file, and lose the form.
  document.addEventListener(kind, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    byId("drop").classList.toggle("over", kind === "dragover");
    if (kind === "drop") add([...event.dataTransfer.files]);
  });
}
addEventListener("pagehide", () => stage && fetch(`/new/${stage}`, { method: "DELETE", keepalive: true }));
addEventListener("pageshow", (event) => event.persisted && location.reload());

if (new URLSearchParams(location.search).has("example")) {
  typed.set("rules", EXAMPLE_RULES);
  busy("Reading the example", async (signal) => {
    stage = (await call("/new?example=true", {})).id;
    return read(signal);
  });
}
