// The screen Tune. Each changed field is one `--set`; the server judges and draws.
import { call } from "./workbench.js";
import { $, filler, part, remember, saveFile } from "./job.js";

const PAUSE = 150; // ms that a slider rests before it is tried
const fields = [...$("limits").querySelectorAll("input[name]")];
const changed = () => fields.filter((field) => field.value.trim() !== field.defaultValue);
const settings = () => Object.fromEntries(changed().map((field) => [field.name, field.value.trim()]));
const sliderOf = (field) => field.parentElement.querySelector("[type=range]");
let latest, timer;

/** An error stands beside the field that it names, else beside the one that was changed last. */
function showError(message, error) {
  const named = changed().find((field) => error?.detail.file?.startsWith(`--set ${field.name}=`));
  const blamed = error?.detail.message && (named ?? latest);
  for (const field of fields) {
    field.setAttribute("aria-invalid", field === blamed);
    $(`${field.id}-error`).textContent = field === blamed ? message : "";
  }
  $("trial-error").textContent = blamed ? `No trial: ${blamed.name} cannot be used as it is.` : message;
  $("gist").textContent = $("trial").querySelector("[data-gist]")?.dataset.gist ?? $("trial-error").textContent;
  $("save").querySelector(".primary").disabled = Boolean(error) || !changed().length;
}

const fill = filler($("trial"), showError);

function tryOut() {
  clearTimeout(timer);
  for (const field of fields) field.parentElement.classList.toggle("changed", changed().includes(field));
  $("reset").disabled = !changed().length;
  $("gist").textContent = "Judging again…";
  remember(settings());
  fill(part("trial"), { settings: settings() });
}

function followField(field) {
  const slider = sliderOf(field), number = parseFloat(field.value);
  const unit = field.value.replace(/^\s*[-+\d.e]+/, "").trim();
  if (slider && Number.isFinite(number) && ["", slider.dataset.unit].includes(unit)) slider.value = number;
}

for (const field of fields) {
  const slider = sliderOf(field);
  field.onchange = () => {
    latest = field;
    field.value = field.value.trim() || field.defaultValue;
    followField(field);
    tryOut();
  };
  if (slider) slider.oninput = () => {
    const isStored = Number(slider.value) === Number(slider.defaultValue);
    field.value = isStored ? field.defaultValue : `${slider.value} ${slider.dataset.unit}`.trim();
    latest = field;
    $("trial").setAttribute("aria-busy", "true");
    clearTimeout(timer);
    timer = setTimeout(tryOut, PAUSE);
  };
}

$("limits").onsubmit = (event) => event.preventDefault();
$("reset").onclick = () => { $("limits").reset(); tryOut(); };
$("save").onsubmit = async (event) => {
  event.preventDefault();
  try {
    const text = await call(part("rules"), { settings: settings(), title: $("title").value });
    saveFile(new Blob([text], { type: "application/yaml" }), "tuned-rules.yaml");
    $("save-error").textContent = "";
  } catch (error) {
    $("save-error").textContent = error.message;
  }
};

const asked = new URLSearchParams(location.search);
for (const field of fields.filter((one) => asked.has(one.name))) {
  field.value = asked.get(field.name);
  field.closest("details").open = true;
  followField((latest = field));
}
if (changed().length) tryOut();
