// The spectrum, drawn by uPlot. The server thins what is in view and keeps every peak; this file only draws.

import { band, decibels, frequency, Problem, signed } from "./parts.js";
import { html, keep, kept, useAnswer, useLayoutEffect, useRef, useState } from "./store.js";

const COLOURS = { pass: "#1b7837", fail: "#c1121f", inconclusive: "#a85400", clock: "#6a3d9a", soft: "#5a6572" };
const DASHES = { average: [7, 4], peak: [9, 3, 2, 3], "rms-average": [2, 3] }; // as in the report
const SYMBOLS = { "quasi-peak": "◆", peak: "△" };
const FONT = "12px 'Segoe UI', 'Liberation Sans', sans-serif";
const WHOLE_GAP = 2; // for uPlot.join: a gap reaches to the curve's own next point, not to that of another curve
const NEAR_PX = 6;
const MOST_SHOWN_DB = 130;
const MOST_NUMBERED = 12;

/** The spectrum from `route`, asked for again when `revision` or the view changes. */
export function Spectrum({ route, revision, view, onView, excluded, lines, onPick, onHarmonics, isSimulated }) {
  const data = useAnswer(route, { view_hz: view }, revision);
  const [hidden, setHidden] = useState([]);
  const clock = kept("clock", "");
  const marked = useAnswer(clock && data?.range_hz ? "harmonics" : null, { clock, range_hz: data?.range_hz });
  const curves = data?.curves ?? [];
  const toggle = (label) => setHidden(hidden.includes(label) ? hidden.filter((each) => each !== label) : [...hidden, label]);
  return html`<div class="spectrum" data-revision=${data?.key}>
    <div class="toolbar">
      <${Legend} curves=${curves} hidden=${hidden} onToggle=${toggle} />
      ${view && html`<button onClick=${() => onView(null)} title=${band(view)}>Whole range</button>`}
      ${onHarmonics && marked?.harmonics && html`<button onClick=${() => onHarmonics(marked.harmonics.map(([, hz]) => hz))}>Add the ${marked.harmonics.length} harmonics</button>`}
      <label class="inline">Harmonics of <input type="text" placeholder="25 MHz" defaultValue=${clock}
        onChange=${(event) => keep("clock", event.target.value.trim())} /></label>
    </div>
    <${Problem} error=${marked?.error ?? data?.error} />
    ${data?.curves && html`<${Plot} ...${{ ...data, excluded, lines, onView, onPick, isSimulated }} key=${route}
      curves=${curves.filter((curve) => !hidden.includes(curve.label))} showsBand=${!hidden.includes("± U_lab")}
      harmonics=${marked?.harmonics} />`}
  </div>`;
}

export function Legend({ curves, hidden = [], onToggle }) {
  const byKind = ["faint", "sweep", "final", "limit"].flatMap((kind) => curves.filter((curve) => curve.kind === kind));
  const entries = [...new Map(byKind.map((curve) => [curve.label, curve])).values()];
  if (curves.some((curve) => curve.band)) entries.push({ label: "± U_lab", kind: "band", colour: "#0072b240" });
  return html`<div class="legend">${entries.map(
    (curve) => html`<button aria-pressed=${!hidden.includes(curve.label)} disabled=${!onToggle} onClick=${() => onToggle(curve.label)}>
      <i class=${`${curve.kind} ${curve.detector}`} style=${{ color: curve.colour }}>${curve.kind === "final" && (SYMBOLS[curve.detector] ?? "□")}</i>${curve.label}</button>`,
  )}</div>`;
}

export function Plot(props) {
  const [holder, readout, chart, latest] = [useRef(), useRef(), useRef(), useRef()];
  latest.current = props;
  const size = () => ({ width: holder.current.clientWidth, height: holder.current.clientHeight });

  useLayoutEffect(() => {
    const { data, series, bands } = tables(props);
    chart.current = new uPlot({ ...size(), series, bands, ...options(latest, readout.current) }, data, holder.current);
    return () => chart.current.destroy();
  }, [props.view_hz, props.showsBand, props.curves.length]); // each answer of the server has its own `view_hz`

  useLayoutEffect(() => {
    if (chart.current.status) chart.current.redraw(false);
  }, [props.harmonics, JSON.stringify([props.lines, props.excluded])]);

  useLayoutEffect(() => {
    const observer = new ResizeObserver(() => holder.current && chart.current.setSize(size()));
    observer.observe(holder.current);
    return () => observer.disconnect();
  }, []);

  return html`<div class="plot"><div class="canvas" ref=${holder}></div><output ref=${readout}></output>
    ${props.isSimulated && html`<span class="stamp">SIMULATED</span>`}</div>`;
}

/** The curves on one axis of frequencies, as uPlot takes them. */
function tables({ curves, showsBand, view_hz }) {
  const [joined, series, bands] = [[[[...view_hz], [undefined, undefined]]], [{}, { show: false }], []];
  const add = (curve, values, look) => {
    joined.push([curve.frequency_hz, values]);
    series.push({ points: { show: false }, ...look });
  };
  const lines = curves.filter((curve) => curve.kind !== "final");
  for (const curve of showsBand ? lines.filter((each) => each.band) : []) {
    bands.push({ series: [series.length, series.length + 1], fill: `${curve.colour}22` });
    curve.band.forEach((edge) => add(curve, edge, { stroke: "transparent", width: 1 }));
  }
  for (const curve of lines) {
    const isLimit = curve.kind === "limit";
    add(curve, curve.level, { stroke: curve.colour, pxAlign: 0, width: curve.width ?? (isLimit ? 2 : 1), dash: isLimit ? DASHES[curve.detector] : undefined });
  }
  return { data: uPlot.join(joined, joined.map(() => [WHOLE_GAP, WHOLE_GAP])), series, bands };
}

function options(latest, readout) {
  const { curves, view_hz, unit, onView, levelRange } = latest.current;
  const axis = { font: FONT, labelFont: FONT, stroke: COLOURS.soft, grid: { stroke: "#e6e9ed", width: 1 }, ticks: { show: false } };
  return {
    legend: { show: false },
    padding: [14, 30, 0, 0],
    scales: { x: { time: false, distr: 3, range: () => view_hz }, y: { range: () => levelRange ?? levelsShown(curves) } },
    axes: [
      { ...axis, size: 28, splits: () => gridHz(view_hz), filter: (plot, all) => all, values: labels },
      { ...axis, size: 38, label: unit, labelSize: 20, space: 36 },
    ],
    cursor: { y: false, points: { show: false }, drag: { x: Boolean(onView), setScale: false, dist: 5 } },
    hooks: {
      init: [(plot) => listen(plot, latest)],
      drawAxes: [(plot) => drawBehind(plot, latest.current)],
      draw: [(plot) => drawOver(plot, latest.current)],
      setCursor: [(plot) => {
        readout.textContent = describe(nearest(plot, curves), unit);
        readout.classList.toggle("right", plot.cursor.left < plot.width / 2);
      }],
      setSelect: [(plot) => {
        const { left, width } = plot.select;
        const [start, stop] = [left, left + width].map((x) => plot.posToVal(x, "x"));
        if (width > 0 && stop - start > 10) latest.current.onView([start, stop]);
      }],
    },
  };
}

function listen(plot, latest) {
  let pressedAt = 0;
  plot.over.addEventListener("dblclick", () => latest.current.onView?.(null));
  plot.over.addEventListener("mousedown", (event) => (pressedAt = event.clientX));
  plot.over.addEventListener("click", (event) => {
    const point = Math.abs(event.clientX - pressedAt) < 3 && nearest(plot, latest.current.curves);
    if (point) latest.current.onPick?.(point.curve.frequency_hz[point.index]);
  });
}

function levelsShown(curves) {
  let [low, high] = [Infinity, -Infinity];
  for (const level of curves.flatMap((curve) => curve.level)) {
    if (level !== null) [low, high] = [Math.min(low, level), Math.max(high, level)];
  }
  if (low > high) return [0, 80];
  if (curves.every((curve) => curve.kind === "limit")) low -= 40;
  const top = Math.ceil((high + 8) / 5) * 5;
  return [Math.max(Math.floor((low - 4) / 5) * 5, top - MOST_SHOWN_DB), top];
}

/** 1 to 9 in each decade; or even steps, in a narrow view. */
function gridHz([start, stop]) {
  const grid = [];
  if (stop / start > 4) {
    for (let decade = 10 ** Math.floor(Math.log10(start)); decade <= stop; decade *= 10) {
      for (let digit = 1; digit < 10; digit++) grid.push(digit * decade);
    }
  } else {
    const decade = 10 ** Math.floor(Math.log10((stop - start) / 8));
    const step = [1, 2, 5, 10].map((digit) => digit * decade).find((each) => (stop - start) / each <= 9);
    for (let count = Math.ceil(start / step); count * step <= stop; count++) grid.push(count * step);
  }
  return grid.filter((hz) => hz >= start && hz <= stop);
}

function labels(plot, grid) {
  const decadePx = plot.width / Math.log10(plot.scales.x.max / plot.scales.x.min);
  const digits = decadePx < 150 ? "1" : decadePx < 250 ? "13" : decadePx < 400 ? "125" : decadePx < 1200 ? "1235" : "123456789";
  return grid.map((hz) => (digits.includes(hz.toExponential()[0]) ? frequency(hz, 10) : ""));
}

/** Of the highest point of each curve beside the mouse, the one that is nearest to it. */
function nearest(plot, curves) {
  const { left, top } = plot.cursor;
  if (!(left >= 0)) return null;
  const [start, stop] = [left - NEAR_PX, left + NEAR_PX].map((x) => plot.posToVal(x, "x"));
  const points = curves.filter((curve) => curve.kind !== "limit").flatMap((curve) => {
    let best = -1;
    curve.frequency_hz.forEach((hz, index) => {
      const level = curve.level[index];
      if (hz >= start && hz <= stop && level !== null && (best < 0 || level > curve.level[best])) best = index;
    });
    return best < 0 ? [] : [{ curve, index: best, away: Math.abs(plot.valToPos(curve.level[best], "y") - top) }];
  });
  return points.sort((one, other) => one.away - other.away)[0];
}

function describe(point, unit) {
  if (!point) return "";
  const { curve, index } = point;
  const margins = (curve.against ?? []).filter((each) => each.status[index]);
  return [
    `${frequency(curve.frequency_hz[index])}   ${decibels(curve.level[index])} ${unit}   ${curve.label} ${curve.about ?? ""}`,
    ...margins.map((each) => `${each.detector} limit: margin ${signed(each.margin_db[index])} dB, ${each.status[index]}`),
  ].join("\n");
}

/** Draws in CSS pixels, inside the axes. */
function onCanvas(plot, draw) {
  const { ctx, bbox } = plot;
  const [width, height] = [bbox.width / uPlot.pxRatio, bbox.height / uPlot.pxRatio];
  ctx.save();
  ctx.translate(bbox.left, bbox.top);
  ctx.scale(uPlot.pxRatio, uPlot.pxRatio);
  ctx.beginPath();
  ctx.rect(-6, -14, width + 12, height + 14);
  ctx.clip();
  ctx.setLineDash([]);
  Object.assign(ctx, { font: `bold ${FONT}`, textAlign: "center", textBaseline: "bottom", lineWidth: 1 });
  draw(ctx, (hz) => plot.valToPos(hz, "x"), (level) => plot.valToPos(level, "y"), height);
  ctx.restore();
}

function drawBehind(plot, { excluded = [], harmonics = [], lines = [] }) {
  onCanvas(plot, (ctx, x, y, height) => {
    ctx.fillStyle = "#5a657222";
    for (const { range_hz } of excluded) ctx.fillRect(x(range_hz[0]), 0, x(range_hz[1]) - x(range_hz[0]), height);
    ctx.fillStyle = "#d89b0066";
    for (const hz of lines) ctx.fillRect(x(hz) - 1.5, 0, 3, height);
    let lastNamed = -Infinity;
    for (const [order, hz] of harmonics) {
      ctx.fillStyle = `${COLOURS.clock}55`;
      ctx.fillRect(Math.round(x(hz)), 0, 1, x(hz) - x(hz - hz / order / 2) > 2 ? height : 8);
      if (x(hz) - lastNamed < 34) continue;
      ctx.fillStyle = COLOURS.clock;
      ctx.fillText(`${order}×`, (lastNamed = x(hz)), -1);
    }
  });
}

function drawOver(plot, { curves, marks = [], showsBand }) {
  onCanvas(plot, (ctx, x, y) => {
    for (const { level, frequency_hz, colour } of curves.filter((each) => each.kind === "sweep" || each.kind === "faint")) {
      ctx.fillStyle = colour;
      // A point between two gaps has no line, and must not vanish.
      const isAlone = (index) => level[index] !== null && level[index - 1] == null && level[index + 1] == null;
      frequency_hz.forEach((hz, index) => isAlone(index) && ctx.fillRect(x(hz) - 1.5, y(level[index]) - 1.5, 3, 3));
    }
    const finals = curves.filter((each) => each.kind === "final");
    for (const curve of finals.sort((one, other) => (other.detector === "peak") - (one.detector === "peak"))) {
      Object.assign(ctx, { strokeStyle: curve.colour, fillStyle: curve.detector === "quasi-peak" ? curve.colour : "#fff", lineWidth: 1.5 });
      curve.level.forEach((level, index) => level === null || symbol(ctx, curve.detector, x(curve.frequency_hz[index]), y(level)));
    }
    const taken = [];
    for (const mark of marks.slice(0, MOST_NUMBERED)) {
      const [left, top] = [x(mark.frequency_hz), y(mark.level)];
      const colour = COLOURS[mark.status] ?? COLOURS.soft;
      Object.assign(ctx, { strokeStyle: colour, fillStyle: colour, lineWidth: 1.5 });
      // The band has no width at a narrow peak, so a listed emission gets a bar.
      if (showsBand && mark.band) {
        const [above, below] = mark.band.map(y);
        ctx.fillStyle = `${colour}38`;
        ctx.fillRect(left - 3, above, 6, below - above);
        ctx.fillStyle = colour;
      }
      ctx.beginPath();
      ctx.arc(left, top, 6.5, 0, 2 * Math.PI);
      ctx.stroke();
      const isFree = ([across, up]) => taken.every(([atX, atY]) => Math.hypot(atX - across, atY - up) > 13);
      const place = [[left + 15, top + 2], [left - 15, top + 2], [left, top - 8]].find(isFree);
      if (!place) continue;
      taken.push(place);
      Object.assign(ctx, { strokeStyle: "#fff", lineWidth: 3 });
      ctx.strokeText(mark.number, ...place);
      ctx.fillText(mark.number, ...place);
    }
  });
}

function symbol(ctx, detector, left, top) {
  const shapes = { "quasi-peak": [[0, -4], [4, 0], [0, 4], [-4, 0]], peak: [[0, -4], [4, 3], [-4, 3]] };
  ctx.beginPath();
  for (const [across, down] of shapes[detector] ?? [[-3, -3], [3, -3], [3, 3], [-3, 3]]) ctx.lineTo(left + across, top + down);
  ctx.closePath();
  ctx.fill();
  ctx.stroke();
}
