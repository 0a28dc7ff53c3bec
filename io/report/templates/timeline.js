// Draws the days' time lines from the data in #timeline-data, and says why a moment was accepted or rejected.
(() => {
  "use strict";
  const data = JSON.parse(document.getElementById("timeline-data").textContent);
  const LEFT = 96, RIGHT = 950, TOP = 22, BOTTOM = 172, STRIP = 19, ALL_DAYS = 14;
  const FILL = { point: "#0072b2", passed: "#b5dcf2", rejected: "#f3c57c", unknown: "#c9cdd3", masked: "#333" };
  const MEANING = {
    point: "accepted point", passed: "passed, but overlaps a point", rejected: "rejected",
    unknown: "rejected: data missing", masked: "excluded, or found bad",
  };
  const OUTCOME = { p: "pass", f: "fail", u: "unknown", w: "waived" };

  // Text only ever enters the page as text nodes.
  const fill = (node, attributes, children) => {
    for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
    node.append(...children);
    return node;
  };
  const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
  const svg = (tag, attributes = {}, ...children) =>
    fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

  const summed = (steps) => { let sum = 0; return steps.map((step) => (sum += step)); };
  const firstFrom = (sorted, value) => {
    let low = 0, high = sorted.length;
    while (low < high) { const middle = (low + high) >> 1; if (sorted[middle] < value) low = middle + 1; else high = middle; }
    return low;
  };
  const offsetAt = (time) => (data.offsets.findLast(([from]) => from <= time) ?? data.offsets[0])[1];
  const clock = (time, length = 5) => new Date((time + offsetAt(time)) * 1000).toISOString().slice(11, 11 + length);

  const times = summed(data.bins).map((bin) => (bin + 0.5) * data.bin);
  for (const test of data.tests) {
    test.since = summed(test.since);
    test.window = summed(test.window);
    test.end = test.since.map((since, index) => since + test.ahead[index]);
    test.start = test.end.map((end, index) => end - test.length[index]);
    test.pointEnds = test.points.map((index) => test.end[index]);
  }

  const pointsOf = (test, from, to) =>
    test.points.slice(firstFrom(test.pointEnds, from)).filter((index) => test.start[index] < to && test.end[index] > from);
  const countPoints = (day) =>
    data.tests.reduce((sum, test) => sum + firstFrom(test.pointEnds, day.end + 1) - firstFrom(test.pointEnds, day.start + 1), 0);
  const kindOf = (pattern) =>
    pattern.accepted ? "passed" : pattern.blockers.some((rule) => pattern.outcomes[rule] === "f") ? "rejected" : "unknown";

  const entryAt = (test, time) => firstFrom(test.since, Math.floor(time) + 1) - 1;

  // Neighbouring windows of one kind, with the rules that blocked all of them.
  function stretches(test, from, to) {
    const found = [];
    for (let index = Math.max(0, entryAt(test, from)); test.since[index] < to; index++) {
      if (test.pattern[index] < 0) continue;
      const pattern = test.patterns[test.pattern[index]], kind = kindOf(pattern), last = found.at(-1);
      const start = Math.max(test.since[index], from), end = Math.min(test.since[index + 1], to);
      const blockers = pattern.blockers.filter((rule) => kind === "unknown" || pattern.outcomes[rule] === "f");
      const common = last?.blockers.filter((rule) => blockers.includes(rule));
      if (end <= start) continue;
      if (last?.kind === kind && last.end === start && (common.length || kind === "passed")) Object.assign(last, { end, blockers: common });
      else found.push({ start, end, kind, blockers });
    }
    return found;
  }

  function hoursShown(day) {
    const first = firstFrom(times, day.start), last = firstFrom(times, day.end) - 1;
    let from = times[first] ?? day.start, to = times[last] ?? day.end;
    const sun = data.curves.find((curve) => curve.axis === "sun");
    const lit = times.slice(first, last + 1).filter((_, index) => sun?.values[first + index] > 10);
    if (data.daylight && lit.length) {
      const points = data.tests.flatMap((test) => pointsOf(test, day.start, day.end).flatMap((i) => [test.start[i], test.end[i]]));
      from = Math.max(from, Math.min(lit[0], ...points) - 1800);
      to = Math.min(to, Math.max(lit.at(-1), ...points) + 1800);
    }
    return [Math.max(day.start, from - data.bin), Math.min(day.end, Math.max(to + data.bin, from + 600))];
  }

  function drawCurves(chart, from, to, x) {
    const first = firstFrom(times, from), last = firstFrom(times, to);
    for (const axis of ["sun", "temperature"]) {
      const curves = data.curves.filter((curve) => curve.axis === axis);
      const values = curves.flatMap((curve) => curve.values.slice(first, last).filter((v) => v !== null).map((v) => v / curve.scale));
      if (!values.length) continue;
      const least = axis === "sun" ? 0 : Math.min(...values), most = Math.max(...values, axis === "sun" ? 1000 : -Infinity);
      const step = [1, 2, 5, 10, 20, 25, 30, 40, 50, 100, 250, 300, 350, 400, 500].find((s) => Math.floor(least / s) * s + 4 * s >= most) ?? Math.ceil((most - least) / 3);
      const low = Math.floor(least / step) * step, y = (value) => BOTTOM - Math.max(0, value - low) / (4 * step) * (BOTTOM - TOP);
      const side = axis === "sun" ? { x: LEFT - 6, "text-anchor": "end" } : { x: RIGHT + 6 };
      for (let tick = 0; tick <= 4; tick++) chart.append(svg("text", { ...side, y: y(low + tick * step) + 4 }, String(low + tick * step)));
      chart.append(svg("text", { ...side, y: 10 }, axis === "sun" ? "W/m²" : "°C"));
      for (const curve of curves) {
        let path = "", previous = -Infinity;
        for (let index = first; index < last; index++) {
          if (curve.values[index] === null) { previous = -Infinity; continue; }
          const place = `${x(times[index]).toFixed(1)} ${y(curve.values[index] / curve.scale).toFixed(1)}`;
          path += times[index] - previous > data.gap ? `M${place}h1` : `L${place}`;
          previous = times[index];
        }
        chart.append(stroke(curve, path));
      }
    }
  }
  const stroke = (curve, d) => svg("path", { d, fill: "none", stroke: curve.colour, "stroke-width": 1.4, "stroke-dasharray": curve.dashes, "stroke-linejoin": "round" });

  function drawDay(day) {
    const [from, to] = hoursShown(day), height = BOTTOM + 26 + STRIP * data.tests.length;
    const x = (time) => LEFT + Math.min(1, Math.max(0, (time - from) / (to - from))) * (RIGHT - LEFT);
    const chart = svg("svg", { viewBox: `0 0 1000 ${height}`, tabindex: 0, role: "img", "aria-label": `Time line of ${day.label}` });
    const box = (start, end, y, tall, kind, opacity = 1) =>
      chart.append(svg("rect", { class: kind + "-span", x: x(start), y, width: Math.max(1, x(end) - x(start) - (kind === "point" ? 0.7 : 0)), height: tall, fill: FILL[kind], opacity }));
    const step = [120, 300, 600, 1800, 3600, 7200].find((seconds) => (to - from) / seconds <= 17) ?? 10800;
    for (let time = Math.ceil((from + offsetAt(from)) / step) * step - offsetAt(from); time <= to; time += step) {
      chart.append(svg("path", { class: "grid", d: `M${x(time)} ${TOP}V${BOTTOM}` }), svg("text", { x: x(time), y: height - 5, "text-anchor": "middle" }, clock(time)));
    }
    for (let line = 0; line <= 4; line++) chart.append(svg("path", { class: "grid", d: `M${LEFT} ${TOP + line * (BOTTOM - TOP) / 4}H${RIGHT}` }));
    data.tests.forEach((test, row) => {
      const y = BOTTOM + 8 + row * STRIP, points = pointsOf(test, from, to);
      chart.append(svg("text", { x: LEFT - 6, y: y + 12, "text-anchor": "end" }, test.name));
      const found = stretches(test, from, to);
      for (const { start, end, kind } of found) box(start, end, y, STRIP - 3, kind);
      for (const index of points) {
        box(test.start[index], test.end[index], y, STRIP - 3, "point");
        box(test.start[index], test.end[index], TOP, BOTTOM - TOP, "point", 0.16);
      }
      for (const { start, end, blockers } of found) {
        const name = test.rules[blockers[0]]?.id;
        const clear = Math.min(end, ...points.filter((i) => test.end[i] > start).map((i) => test.start[i]));
        if (name && x(clear) - x(start) > 6.6 * name.length + 6) chart.append(svg("text", { x: (x(start) + x(clear)) / 2, y: y + 12, "text-anchor": "middle" }, name));
      }
    });
    for (const mask of data.masks) if (mask.end >= from && mask.start <= to) box(mask.start, mask.end, TOP - 7, 5, "masked");
    drawCurves(chart, from, to, x);

    const cursor = svg("path", { stroke: "#000", "stroke-width": 1 }), why = html("div", { class: "why", "aria-live": "polite" });
    let moment = (from + to) / 2;
    const show = (time) => {
      moment = Math.round(Math.min(to, Math.max(from, time)));
      cursor.setAttribute("d", `M${x(moment)} ${TOP}V${height - 18}`);
      why.replaceChildren(...explain(moment));
    };
    chart.append(cursor);
    chart.addEventListener("click", (event) => {
      const place = new DOMPoint(event.clientX, event.clientY).matrixTransform(chart.getScreenCTM().inverse());
      show(from + (place.x - LEFT) / (RIGHT - LEFT) * (to - from));
    });
    chart.addEventListener("keydown", (event) => {
      const way = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
      if (way) { event.preventDefault(); show(moment + way * (event.shiftKey ? 1800 : 60)); }
    });
    const count = countPoints(day);
    const title = html("h3", {}, day.label, html("span", { class: "soft" }, day.empty ? " · no data" : ` · ${count || "no"} point${count > 1 ? "s" : ""}${day.note}`));
    return html("figure", { class: "day", "data-from": from, "data-to": to }, title, html("div", { class: "scroll" }, chart), why);
  }

  function ruleTable(test, index, pattern) {
    const at = (values) => (Array.isArray(values) ? values[index] : values) ?? null;
    const rows = test.rules.map((rule, position) => {
      const outcome = OUTCOME[pattern.outcomes[position]], blocks = pattern.blockers.includes(position);
      const [measured, min, max] = [rule.measured, rule.min, rule.max].map(at);
      const range = min !== null && max !== null ? `${min} to ${max}` : min !== null ? `at least ${min}` : max !== null ? `at most ${max}` : "";
      const verdict = rule.label && outcome in { pass: 1, fail: 1 } && !blocks ? html("td", { class: "soft" }, outcome === "pass" ? "yes" : "no") : html("td", { class: outcome }, outcome);
      const row = html("tr", {}, html("td", { class: "whole" }, rule.id), verdict,
        html("td", { class: "number" }, measured === null ? "" : `${measured} ${rule.unit}`),
        html("td", {}, range ? `${range} ${rule.unit}` : rule.limits), html("td", { class: "soft" }, rule.says));
      return { row, blocks, hidden: rule.hidden };
    }).filter(({ hidden }) => !hidden);
    const header = ["Rule", "Outcome", test.measured ? "Measured" : "", "Limit", ""].map((name, n) => html("th", n === 2 ? { class: "number" } : {}, name));
    const body = html("tbody", {}, ...rows.sort((a, b) => b.blocks - a.blocks).map(({ row }) => row));
    return html("div", { class: "scroll" }, html("table", {}, html("thead", {}, html("tr", {}, ...header)), body));
  }

  function answerOf(test, time) {
    const index = entryAt(test, time), pattern = test.patterns[test.pattern[index]], point = test.points.includes(index);
    const later = Math.min(test.count[index] - 1, Math.floor((time - test.since[index]) / test.grid)) * test.grid;
    const rank = pattern ? test.ranks[point ? 0 : 1] : Number.MAX_SAFE_INTEGER;
    return { test, pattern, point, rank, index: test.window[index], start: test.start[index] + later, end: test.end[index] + later };
  }

  function explainTest({ test, pattern, point, index, start, end }, place) {
    const name = html("b", {}, `${test.name}: `);
    if (!pattern) return html("p", {}, name, "no window was judged here.");
    const kind = point ? "point" : kindOf(pattern), span = `${clock(start, 8)} to ${clock(end, 8)}`;
    const blockers = pattern.blockers.map((rule) => test.rules[rule].id).join(", ");
    const verdict = html("span", { class: pattern.accepted ? "pass" : "fail" }, pattern.accepted ? MEANING[kind] : "rejected");
    const open = place === 0 || point ? { open: "" } : {};
    return html("div", {}, html("p", {}, name, verdict, `${blockers && " by " + blockers} (${span})`),
      html("details", open, html("summary", {}, "Every rule"), ruleTable(test, index, pattern)));
  }

  function explain(time) {
    const bin = firstFrom(times, time - data.bin / 2), near = Math.abs(times[bin] - time) <= data.gap;
    const readings = data.curves.filter((curve) => near && curve.values[bin] !== null)
      .map((curve) => `${curve.name} ${curve.values[bin] / curve.scale} ${curve.axis === "sun" ? "W/m²" : "°C"}`);
    const lines = [html("p", {}, html("b", {}, clock(time, 8)), " ", html("span", { class: "soft" }, readings.join(" · ") + (readings.length && data.bin >= 60 ? ` (${data.bin / 60}-minute means)` : "")))];
    for (const [kind, words] of [["state", "Rig"], ["decision", "Last decision"]]) {
      const event = data.events.findLast((one) => one.kind === kind && one.time <= time);
      if (event) lines.push(html("p", {}, `${words}: ${event.message} (${clock(event.time)})`));
    }
    for (const mask of data.masks) if (mask.start <= time && time <= mask.end) lines.push(html("p", {}, mask.text));
    // The first is the one that `explain --at` gives.
    const answers = data.tests.map((test) => answerOf(test, time));
    lines.push(...answers.sort((a, b) => a.rank - b.rank || a.test.position - b.test.position).map(explainTest));
    if (data.tests.some((test) => !test.measured)) {
      const stamp = new Date(time * 1000).toISOString().slice(0, 19);
      lines.push(html("p", { class: "soft" }, "For the measured values: ", html("code", {}, `heliotest explain DIR --at ${stamp}Z`)));
    }
    return lines;
  }

  function calendar(choose) {
    const most = Math.max(1, ...data.days.map(countPoints)), months = new Map();
    for (const day of data.days) {
      const [month, date, count] = [day.label.slice(0, 7), Number(day.label.slice(8, 10)), countPoints(day)];
      if (!months.has(month)) months.set(month, Array.from({ length: 31 }, () => html("td")));
      if (day.empty) continue;
      const share = 0.2 + 0.8 * count / most;
      const style = count ? `background:rgba(0,114,178,${share})${share > 0.65 ? ";color:#fff" : ""}` : "background:#eceff3;color:#5a6270";
      const button = html("button", { style, title: day.label, "aria-label": day.label }, String(count));
      button.addEventListener("click", () => choose(day));
      months.get(month)[date - 1].append(button);
    }
    const dates = html("tr", {}, html("th"), ...Array.from({ length: 31 }, (_, n) => html("th", {}, String(n + 1))));
    const rows = [...months].map(([month, cells]) => html("tr", {}, html("th", {}, month), ...cells));
    return html("figure", {}, html("h3", {}, "Accepted points by day"), html("div", { class: "scroll" }, html("table", { class: "calendar" }, dates, ...rows)),
      html("figcaption", { class: "caption" }, "A day with 0 has data but no point; a blank has no data. Below are the best days. ", html("span", { class: "screen" }, "Click a day to see it instead.")));
  }

  const kinds = Object.keys(FILL).filter((kind) => kind !== "masked" || data.masks.length);
  const legend = html("div", { class: "legend" },
    ...data.curves.map((curve) => html("span", {}, svg("svg", { width: 24, height: 10 }, stroke(curve, "M0 5h24")), curve.name)),
    ...kinds.map((kind) => html("span", {}, html("i", { class: "swatch", style: `background:${FILL[kind]}` }), MEANING[kind])));
  const charts = html("div"), root = document.getElementById("timeline");
  // A log or a run that begins just before midnight has a sliver of a day.
  const whole = data.days.filter((day) => countPoints(day) || day.sun > 0.01 || day.covered > 7200);
  if (whole.length) data.days = whole;
  let shown = data.days;
  if (shown.length > ALL_DAYS) {
    root.append(calendar((day) => charts.replaceChildren(drawDay(day))));
    shown = [...shown].sort((a, b) => countPoints(b) - countPoints(a) || b.sun - a.sun).slice(0, 3).sort((a, b) => a.start - b.start);
  }
  charts.append(...shown.map(drawDay));
  root.append(legend, charts);
})();
