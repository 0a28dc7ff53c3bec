// The screen Audit. The server draws and explains; this turns gestures into moments and spans.
import { call } from "./workbench.js";
import { $, filler, part, remember, writer } from "./job.js";

const KEY_STEPS = 60; // arrow presses across the chart
const DRAG = 6; // pixels
const NEAR = 22; // pixels between a click and a point

function start({ span, timed, clock }) {
  const chart = $("chart"), asked = new URLSearchParams(location.search);
  const shortest = timed ? 60 : 2;
  const boxes = [...document.querySelectorAll("[name=channel]")];
  const fillChart = filler($("drawing"), writer($("chart-error")));
  const fillWhy = filler($("why"), writer($("why-error")));
  const fillPreview = filler($("preview"), writer($("exclude-error")));
  let view = { start: span[0], end: span[1] }, cursor = null, selection = null, judged = null, anchor = null;

  function offsetAt(time) {
    try {
      const format = new Intl.DateTimeFormat("en", { timeZone: clock.zone ?? "UTC", timeZoneName: "longOffset" });
      const [, sign, hours, minutes] = format.format(time * 1000).match(/GMT([-+])(\d+):(\d+)/) ?? [];
      return sign ? (sign + 1) * (hours * 3600 + minutes * 60) : clock.offset;
    } catch {
      return 0; // a zone that this browser lacks; the text still names the right moment
    }
  }

  /** A moment as commands take it. The offset tells apart the hour that autumn repeats. */
  function text(time) {
    if (!timed) return String(Math.round(time));
    const offset = offsetAt(time), iso = (seconds) => new Date(seconds * 1000).toISOString();
    const local = iso(time + offset).slice(0, -1).replace(".000", "").replace("T", " ");
    return `${local}${offset < 0 ? "-" : "+"}${iso(Math.abs(offset)).slice(11, 16)}`;
  }

  const spanText = (a, b) => (timed ? `${text(a).slice(0, 19)} to ${text(b).slice(0, 19)}` : `rows ${text(a)} to ${text(b)}`);
  const within = (time) => Math.min(Math.max(time, view.start), view.end);
  const drawn = () => JSON.parse(chart.querySelector("[data-view]")?.dataset.view ?? "null");

  function timeAt(event) {
    const frame = drawn(), box = chart.getBoundingClientRect();
    const share = ((event.clientX - box.left) * frame.width / box.width - frame.left) / frame.pixels;
    return Math.round(frame.start + Math.min(Math.max(share, 0), 1) * (frame.end - frame.start));
  }

  function mark(element, ends) {
    const frame = drawn();
    element.hidden = !frame || !ends || ends[1] < frame.start || ends[0] > frame.end;
    if (element.hidden) return;
    const [left, right] = ends.map((time) => {
      const share = Math.min(Math.max((time - frame.start) / (frame.end - frame.start), 0), 1);
      return 100 * (frame.left + share * frame.pixels) / frame.width;
    });
    const bottom = `${chart.querySelector(".key").offsetHeight + 22}px`;
    Object.assign(element.style, { left: `${left}%`, width: `${right - left}%`, bottom });
  }

  function showMarks() {
    mark($("cursor"), cursor === null ? null : [cursor, cursor]);
    mark($("selection"), selection);
    mark($("window-mark"), judged);
    $("selected").hidden = !selection;
    if (selection) $("selected-text").textContent = `Selected: ${spanText(...selection)}`;
  }

  const channels = () => boxes.filter((box) => box.checked).map((box) => ["channel", box.value]);

  function keepInAddress() {
    const at = $("why").querySelector("[data-at]")?.dataset.at;
    const moment = at ? [["at", at], ["test", $("test").value]] : [];
    remember([["start", text(view.start)], ["end", text(view.end)], ...channels(), ...moment]);
  }

  async function draw(from = text(view.start), to = text(view.end)) {
    const width = Math.min(Math.max(Math.round(chart.clientWidth), 200), 2000);
    if (await fillChart(part("chart", [["start", from], ["end", to], ["width", width], ...channels()]))) {
      view = drawn();
      $("shown").textContent = spanText(view.start, view.end);
      [$("show-from").value, $("show-to").value] = [text(view.start), text(view.end)];
      keepInAddress();
    }
    showMarks();
  }

  function show(middle, wanted) {
    const length = Math.round(Math.min(Math.max(wanted, shortest), span[1] - span[0]));
    const first = Math.round(Math.min(Math.max(middle - length / 2, span[0]), span[1] - length));
    view = { start: first, end: first + length };
    return draw();
  }

  function move(how) {
    const length = view.end - view.start, middle = view.start + length / 2;
    const focus = cursor !== null && cursor === within(cursor) ? cursor : middle;
    const moves = {
      earlier: [middle - length / 2, length], later: [middle + length / 2, length],
      in: [focus, length / 4], out: [focus, length * 4], all: [middle, Infinity],
    };
    show(...moves[how]);
  }

  async function explain(at, test = $("test").value) {
    $("at").value = at;
    $("test").value = test;
    const filled = await fillWhy(part("why", { at, test }));
    $("at").setAttribute("aria-invalid", Boolean($("why-error").textContent));
    const found = filled ? $("why").querySelector("[data-moment]").dataset : {};
    judged = found.end ? [Number(found.start), Number(found.end)] : null;
    if (filled) cursor = Number(found.moment);
    if (filled && cursor !== within(cursor)) show(cursor, view.end - view.start);
    showMarks();
    keepInAddress();
  }

  function select(a, b) {
    selection = a === null || a === b ? null : [Math.min(a, b), Math.max(a, b)];
    showMarks();
  }

  function zoomToSelection() {
    show((selection[0] + selection[1]) / 2, selection[1] - selection[0]);
    select(null);
    chart.focus({ preventScroll: true });
  }

  let pressed = null;
  chart.onpointerdown = (event) => {
    if (event.button || !drawn()) return;
    pressed = { x: event.clientX, time: timeAt(event), test: event.target.closest("[data-track]")?.dataset.track };
    chart.setPointerCapture(event.pointerId);
  };
  chart.onpointermove = (event) => {
    if (pressed && drawn() && (pressed.dragged ||= Math.abs(event.clientX - pressed.x) > DRAG)) select(pressed.time, timeAt(event));
  };
  chart.onpointerup = () => {
    if (pressed && !pressed.dragged) {
      select(null);
      explain(text(pressed.time), $("test").length > 2 ? pressed.test ?? "" : "");
    }
    pressed = null;
  };
  chart.onpointercancel = () => { pressed = null; };

  chart.onkeydown = (event) => {
    const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
    const how = { "+": "in", "=": "in", "-": "out", Home: "all" }[event.key];
    if (event.ctrlKey || event.metaKey || event.altKey || !(step || how || ["Enter", "Escape"].includes(event.key))) return;
    event.preventDefault();
    cursor = within(cursor ?? Math.round((view.start + view.end) / 2));
    if (how) move(how);
    else if (event.key === "Escape") select(null);
    else if (event.key === "Enter") selection ? zoomToSelection() : explain(text(cursor));
    else {
      anchor = event.shiftKey ? (selection ? anchor ?? cursor : cursor) : null;
      const next = cursor + step * Math.ceil((view.end - view.start) / KEY_STEPS);
      if (next !== within(next)) move(step < 0 ? "earlier" : "later");
      cursor = within(next);
      $("at").value = text(cursor);
      select(anchor, cursor);
    }
  };

  const onSubmit = (id, act) => { $(id).onsubmit = (event) => { event.preventDefault(); act(); }; };
  onSubmit("span-form", () => draw($("show-from").value, $("show-to").value));
  onSubmit("why-form", () => explain($("at").value));
  for (const button of document.querySelectorAll("[data-move]")) button.onclick = () => move(button.dataset.move);
  for (const box of boxes) box.onchange = () => draw();
  $("zoom-selected").onclick = zoomToSelection;

  const points = [...document.querySelectorAll("[data-moments]")]
    .flatMap(({ dataset }) => JSON.parse(dataset.moments).map((time) => [time, dataset.test]))
    .sort((a, b) => a[0] - b[0]);
  for (const button of document.querySelectorAll("[data-point]")) {
    button.onclick = () => {
      const point = button.dataset.point > 0
        ? points.find(([time]) => time > (cursor ?? -Infinity)) ?? points[0]
        : points.findLast(([time]) => time < (cursor ?? Infinity)) ?? points.at(-1);
      cursor = point[0];
      explain(text(point[0]), point[1]);
    };
  }

  for (const holder of document.querySelectorAll("[data-points]")) {
    const plot = holder.querySelector(".plot"), places = JSON.parse(holder.dataset.points);
    const nearest = (event) => {
      const toScreen = plot.getScreenCTM();
      const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(toScreen.inverse());
      const distance = ([x, y]) => Math.hypot(x - at.x, y - at.y) * toScreen.a;
      const best = places.reduce((a, b) => (distance(b) < distance(a) ? b : a));
      return distance(best) < NEAR ? best : null;
    };
    plot.onpointermove = (event) => { plot.style.cursor = nearest(event) ? "pointer" : ""; };
    plot.onclick = async (event) => {
      const point = nearest(event);
      if (!point) return;
      await explain(text(point[2]), holder.closest("[data-test]").dataset.test);
      $("why-title").focus();
    };
  }

  const form = $("exclude-form");
  let previewed = null;
  const dropPreview = () => { previewed = null; $("preview").replaceChildren(); };
  form.oninput = dropPreview;
  $("exclude-selected").onclick = () => {
    [$("exclude-from").value, $("exclude-to").value] = selection.map(text);
    dropPreview();
    $("by").focus();
  };
  onSubmit("exclude-form", async () => {
    const wish = (previewed = Object.fromEntries(new FormData(form)));
    // A field that was edited meanwhile makes the preview another exclusion's.
    if (await fillPreview(part("exclude"), wish) && previewed !== wish) dropPreview();
  });
  $("preview").onclick = async ({ target }) => {
    if (!target.dataset.previewed) return;
    target.disabled = true;
    $("preview").setAttribute("aria-busy", "true");
    try {
      await call(part("exclude"), { ...previewed, previewed: target.dataset.previewed });
      location.hash = "exclude-title";
      location.reload();
    } catch (error) {
      $("exclude-error").textContent = error.message;
      $("preview").removeAttribute("aria-busy");
      dropPreview();
    }
  };

  let width = chart.clientWidth;
  addEventListener("resize", () => { if (width !== (width = chart.clientWidth)) draw(); });
  if (asked.has("channel")) for (const box of boxes) box.checked = asked.getAll("channel").includes(box.value);
  draw(asked.get("start") ?? undefined, asked.get("end") ?? undefined)
    .then(() => asked.has("at") && explain(asked.get("at"), asked.get("test") ?? ""));
}

if ($("audit")) start(JSON.parse($("audit").dataset.record));
