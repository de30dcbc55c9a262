"use strict";
// Turns each figure that carries data into a plot that zooms and reads out. Its picture stays for printing.
document.querySelectorAll("script.plot-data").forEach((source) => {
  const data = JSON.parse(source.textContent);
  const PAD = { left: 58, right: 30, top: 10, bottom: 26 };
  const DASHES = { peak: [9, 3, 2, 3], average: [7, 4], "rms-average": [2, 3] };
  const SHAPES = {
    peak: ["▲", [0, -4], [4, 3], [-4, 3]],
    average: ["□", [-3, -3], [3, -3], [3, 3], [-3, 3]],
    other: ["◆", [0, -4], [4, 0], [0, 4], [-4, 0]],
  };
  const KINDS = ["faint", "sweep", "limit", "final"]; // from the back to the front
  const EXCLUDED = "#88888840";
  const HINT = "Point at a trace to read it. Drag across the plot to zoom in; double-click to see it all.";
  const whole = data.range.map(Math.log10);
  data.curves.sort((a, b) => KINDS.indexOf(a.kind) - KINDS.indexOf(b.kind));
  const hidden = new Set();
  let view = whole, levels, width, height, picked = null, drag = null;

  const add = (parent, tag, properties) => parent.appendChild(Object.assign(document.createElement(tag), properties));
  const viewer = add(source.parentNode, "div", { className: "viewer" });
  const canvas = add(viewer, "canvas", { tabIndex: 0, ariaLabel: "Plot. Arrows pan; plus and minus zoom." });
  const legend = add(viewer, "div", { className: "legend" });
  const tools = add(viewer, "div", { className: "tools" });
  const readout = add(tools, "output", { textContent: HINT });
  const plot = document.createElement("canvas"); // drawn once a view, and copied under the cursor
  source.parentNode.classList.add("live");
  if (data.thinned) {
    const textContent = "Thinned to the highest, lowest and worst point of each narrow band. points.csv has every point.";
    add(viewer, "p", { className: "note", textContent });
  }

  const at = (values, index) => (Array.isArray(values) ? values[index] : values);
  const shown = () => data.curves.filter((curve) => !hidden.has(curve.label));
  const innerWidth = () => width - PAD.left - PAD.right;
  const toX = (hz) => PAD.left + ((Math.log10(Math.max(hz, 1e-3)) - view[0]) / (view[1] - view[0])) * innerWidth();
  const toLog = (x) => view[0] + ((x - PAD.left) / innerWidth()) * (view[1] - view[0]);
  const toY = (db) => PAD.top + ((levels[1] - db) / (levels[1] - levels[0])) * (height - PAD.top - PAD.bottom);
  const signed = (db) => (db > 0 ? "+" : "") + (db && Math.abs(db) < 0.005 ? db.toPrecision(1) : db.toFixed(2));

  function hertz(hz) {
    const [scale, unit] = [[1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"], [1, "Hz"]].find(([s]) => hz >= s || s === 1);
    return `${Number((hz / scale).toPrecision(7))} ${unit}`;
  }

  function firstFrom(sorted, value) {
    let low = 0, high = sorted.length;
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle] < value) low = middle + 1; else high = middle;
    }
    return low;
  }

  // The points in view, and for a line the next one on either side.
  function inView(curve) {
    const beyond = curve.kind === "final" ? 0 : 1;
    const first = firstFrom(curve.f, 10 ** view[0] * (1 - 1e-12)), stop = firstFrom(curve.f, 10 ** view[1] * (1 + 1e-12));
    return [Math.max(first - beyond, 0), Math.min(stop + beyond, curve.f.length)];
  }

  function fitLevels() {
    let low = Infinity, high = -Infinity;
    for (const curve of shown()) {
      for (let [i, stop] = inView(curve); i < stop; i++) {
        const level = at(curve.level, i), u = at(curve.u, i) ?? 0;
        if (level !== null) { low = Math.min(low, level - u); high = Math.max(high, level + u); }
      }
    }
    levels = low > high ? [0, 100] : [Math.max(low - 2, high - data.deepest), high + Math.max(4, 0.08 * (high - low))];
  }

  function evenTicks(low, high, most) {
    const decade = 10 ** Math.floor(Math.log10((high - low) / most));
    const step = decade * [1, 2, 5, 10].find((factor) => (high - low) / (decade * factor) <= most);
    const first = Math.ceil(low / step);
    return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, i) => Number(((first + i) * step).toPrecision(12)));
  }

  function line(pen, colour, ...points) {
    pen.strokeStyle = colour;
    pen.beginPath();
    points.forEach((point) => pen.lineTo(...point));
    pen.stroke();
  }

  function drawAxes(pen) {
    const bottom = height - PAD.bottom, [start, stop] = view.map((log) => 10 ** log), narrow = view[1] - view[0] < 0.7;
    const decades = Array.from({ length: 108 }, (_, i) => ((i % 9) + 1) * 10 ** Math.floor(i / 9));
    const ticks = narrow ? evenTicks(start, stop, width / 110) : decades.filter((hz) => hz > start * 0.9999 && hz < stop * 1.0001);
    const rank = (hz) => (narrow ? 0 : "152346789".indexOf(String(hz)[0]));
    const labelled = [];
    Object.assign(pen, { fillStyle: "#444", textAlign: "center", lineWidth: 1 });
    for (const hz of ticks.sort((a, b) => rank(a) - rank(b))) {
      const x = Math.round(toX(hz)) + 0.5, room = rank(hz) < 4 && labelled.every((other) => Math.abs(other - x) > 66);
      line(pen, room ? "#d4d4d4" : "#efefef", [x, PAD.top], [x, bottom]);
      if (room) { labelled.push(x); pen.fillText(hertz(hz), x, bottom + 17); }
    }
    pen.textAlign = "right";
    for (const db of evenTicks(...levels, height / 36)) {
      const y = Math.round(toY(db)) + 0.5;
      line(pen, "#d4d4d4", [PAD.left, y], [width - PAD.right, y]);
      pen.fillText(db, PAD.left - 7, y + 4);
    }
    pen.strokeStyle = "#555";
    pen.strokeRect(PAD.left + 0.5, PAD.top + 0.5, innerWidth(), bottom - PAD.top);
    pen.save();
    pen.rotate(-Math.PI / 2);
    pen.textAlign = "center";
    pen.fillText(`Level, ${data.unit}`, -(PAD.top + bottom) / 2, 14);
    pen.restore();
  }

  // Unbroken runs of pixel columns, each with its lowest and highest level, so that no peak falls between two.
  function runsOf(curve) {
    const runs = [[]];
    for (let [i, stop] = inView(curve); i < stop; i++) {
      const level = at(curve.level, i), run = runs.at(-1), last = run.at(-1), x = toX(curve.f[i]);
      if (level === null) runs.push([]);
      else if (last && curve.kind !== "limit" && x - last.x < 0.7) {
        Object.assign(last, { low: Math.min(last.low, level), high: Math.max(last.high, level) });
      } else run.push({ x, low: level, high: level, u: at(curve.u, i) ?? 0 });
    }
    return runs.filter((run) => run.length);
  }

  function drawLine(pen, curve) {
    Object.assign(pen, { fillStyle: curve.colour, lineWidth: curve.kind === "limit" ? 2 : 1, lineJoin: "round" });
    pen.setLineDash((curve.kind === "limit" && DASHES[curve.detector]) || []);
    for (const run of runsOf(curve)) {
      if (curve.kind === "sweep") {
        pen.beginPath();
        run.forEach((p) => pen.lineTo(p.x, toY(p.high + p.u)));
        [...run].reverse().forEach((p) => pen.lineTo(p.x, toY(p.low - p.u)));
        pen.globalAlpha = 0.11;
        pen.fill();
        pen.globalAlpha = 1;
      }
      if (run.length === 1) pen.fillRect(run[0].x - 1.5, toY(run[0].high) - 1.5, 3, 3);
      line(pen, curve.colour, ...run.flatMap((p) => [[p.x, toY(p.low)], [p.x, toY(p.high)]]));
    }
    pen.setLineDash([]);
  }

  function drawFinals(pen, curve) {
    const [, ...corners] = SHAPES[curve.detector] ?? SHAPES.other;
    Object.assign(pen, { fillStyle: curve.detector === "average" ? "#fff" : curve.colour, lineWidth: 1 });
    for (let [i, stop] = inView(curve); i < stop; i++) {
      const level = at(curve.level, i), u = at(curve.u, i) ?? 0, x = toX(curve.f[i]), y = toY(level);
      if (level === null) continue;
      line(pen, curve.colour, [x, toY(level - u)], [x, toY(level + u)]);
      line(pen, curve.colour, ...[...corners, corners[0]].map(([dx, dy]) => [x + dx, y + dy]));
      pen.fill();
    }
  }

  function ring(pen, colour, x, y, radius) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: 1.4 });
    pen.beginPath();
    pen.arc(x, y, radius, 0, 7);
    pen.stroke();
  }

  function drawExcluded(pen) {
    pen.fillStyle = EXCLUDED;
    for (const [start, stop] of data.excluded) pen.fillRect(toX(start), PAD.top, Math.max(toX(stop) - toX(start), 1), height);
  }

  function drawMarks(pen) {
    const taken = [];
    Object.assign(pen, { font: "bold 12px system-ui, sans-serif", textAlign: "center" });
    for (const mark of data.marks) {
      const x = toX(mark.frequency_hz), y = toY(mark.level);
      if (x < PAD.left - 1 || x > width - PAD.right + 1 || y < PAD.top || y > height - PAD.bottom) continue;
      pen.fillStyle = data.colours[mark.status] ?? "#555";
      ring(pen, pen.fillStyle, x, y, 6);
      if (taken.some(([otherX, otherY]) => Math.abs(otherX - x) < 18 && Math.abs(otherY - y) < 24)) continue;
      taken.push([x, y]);
      Object.assign(pen, { strokeStyle: "#fff", lineWidth: 3 });
      pen.strokeText(mark.number, x, y - 10);
      pen.fillText(mark.number, x, y - 10);
    }
    Object.assign(pen, { fillStyle: "#6a3d9a", textAlign: "right" });
    pen.fillText(data.stamp, width - PAD.right - 8, PAD.top + 17);
  }

  function penOf(target) {
    Object.assign(target, { width: width * devicePixelRatio, height: height * devicePixelRatio });
    const pen = target.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    return Object.assign(pen, { font: "12px system-ui, sans-serif" });
  }

  function draw() {
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
    if (innerWidth() < 20) return;
    fitLevels();
    const pen = penOf(plot);
    drawAxes(pen);
    pen.save();
    pen.beginPath();
    pen.rect(PAD.left, PAD.top, innerWidth(), height - PAD.top - PAD.bottom);
    pen.clip();
    drawExcluded(pen);
    shown().forEach((curve) => (curve.kind === "final" ? drawFinals : drawLine)(pen, curve));
    pen.restore();
    drawMarks(pen);
    Object.assign(canvas.dataset, { startHz: 10 ** view[0], stopHz: 10 ** view[1] });
    drawCursor();
  }

  function drawCursor() {
    const pen = penOf(canvas);
    pen.drawImage(plot, 0, 0, width, height);
    pen.fillStyle = "#17406b22";
    if (drag) pen.fillRect(drag[0], PAD.top, drag[1] - drag[0], height - PAD.top - PAD.bottom);
    if (picked) {
      line(pen, "#0006", [picked.x, PAD.top], [picked.x, height - PAD.bottom]);
      ring(pen, "#000", picked.x, picked.y, 3.5);
    }
  }

  // Of each trace the highest point beside the cursor, or else the nearest; and of those the closest.
  function pick(x, y) {
    const found = [];
    for (const curve of shown().filter((each) => each.kind !== "limit")) {
      const first = firstFrom(curve.f, 10 ** toLog(x - 4)), stop = firstFrom(curve.f, 10 ** toLog(x + 4));
      const beside = Array.from({ length: stop - first }, (_, i) => first + i);
      const known = (i) => i >= 0 && i < curve.f.length && at(curve.level, i) !== null;
      const top = beside.filter(known).sort((a, b) => at(curve.level, b) - at(curve.level, a)).slice(0, 1);
      for (const index of top.length ? top : [first - 1, first].filter(known)) {
        found.push({ curve, index, x: toX(curve.f[index]), y: toY(at(curve.level, index)) });
      }
    }
    const away = (point) => Math.hypot(4 * (point.x - x), point.y - y);
    return found.filter((p) => p.x >= PAD.left - 1 && p.x <= width - PAD.right + 1).sort((a, b) => away(a) - away(b))[0];
  }

  function describe({ curve, index }) {
    const u = at(curve.u, index), name = curve.about ? `${curve.label} (${curve.about})` : curve.label;
    const parts = [hertz(curve.f[index]), `${name}: ${at(curve.level, index).toFixed(2)} ${data.unit}`];
    if (u !== null) parts.push(`U_lab ${u.toFixed(2)} dB`);
    for (const check of curve.checks) {
      const status = data.statuses[at(check.status, index)], margin = at(check.margin, index);
      if (!status || margin === null) continue;
      parts.push(`${check.detector} limit ${at(check.limit, index).toFixed(2)}, margin ${signed(margin)} dB, ${status}`);
    }
    return parts.join("  ·  ");
  }

  function show(low, high) {
    const span = Math.min(Math.max(high - low, 1e-5), whole[1] - whole[0]);
    const start = Math.min(Math.max(low, whole[0]), whole[1] - span);
    [view, picked] = [[start, start + span], null];
    draw();
  }

  const zoom = (factor, about = (view[0] + view[1]) / 2) => show(...view.map((log) => about + (log - about) * factor));
  const pan = (share) => show(...view.map((log) => log + share * (view[1] - view[0])));
  const actions = [
    ["←", "Pan left", "ArrowLeft", () => pan(-0.3)],
    ["→", "Pan right", "ArrowRight", () => pan(0.3)],
    ["+", "Zoom in", "+", () => zoom(0.5)],
    ["−", "Zoom out", "-", () => zoom(2)],
    ["Reset", "Reset", "Escape", () => show(...whole)],
  ];
  for (const [textContent, title, , onclick] of actions) add(tools, "button", { textContent, title, ariaLabel: title, onclick });
  for (const [label, curve] of new Map(data.curves.map((each) => [each.label, each]))) {
    const button = add(legend, "button", { ariaPressed: "true", title: "Show or hide" });
    const stroke = curve.kind === "limit" && DASHES[curve.detector] ? "- - -" : "━━";
    const sign = curve.kind === "final" ? (SHAPES[curve.detector] ?? SHAPES.other)[0] : stroke;
    add(button, "b", { textContent: sign }).style.color = curve.colour;
    button.append(label);
    button.onclick = () => {
      if (!hidden.delete(label)) hidden.add(label);
      button.ariaPressed = String(!hidden.has(label));
      show(...view);
    };
  }
  if (data.excluded.length) {
    const entry = add(legend, "button", { disabled: true });
    add(entry, "b", { textContent: "█" }).style.color = EXCLUDED;
    entry.append("Not judged");
  }

  function follow(event) {
    if (drag) drag[1] = event.offsetX;
    picked = pick(event.offsetX, event.offsetY);
    readout.textContent = picked ? describe(picked) : HINT;
    drawCursor();
  }

  canvas.onpointermove = follow;
  canvas.onpointerdown = (event) => {
    if (event.button) return;
    drag = [event.offsetX, event.offsetX];
    canvas.setPointerCapture(event.pointerId);
    follow(event);
  };
  canvas.onpointerup = canvas.onpointercancel = (event) => {
    const ends = event.type === "pointerup" && drag && Math.abs(drag[1] - drag[0]) > 6 && drag.map(toLog);
    drag = null;
    if (ends) show(Math.max(Math.min(...ends), view[0]), Math.min(Math.max(...ends), view[1])); else drawCursor();
  };
  canvas.ondblclick = () => show(...whole);
  canvas.onkeydown = (event) => !event.ctrlKey && actions.find(([, , key]) => key === event.key)?.[3]();
  // The wheel scrolls the page until the plot has been clicked, or Ctrl is held.
  canvas.addEventListener("wheel", (event) => {
    if (!event.ctrlKey && document.activeElement !== canvas) return;
    event.preventDefault();
    zoom(event.deltaY < 0 ? 0.8 : 1.25, toLog(event.offsetX));
  }, { passive: false });
  new ResizeObserver(() => show(...view)).observe(canvas);
  draw();
});
