// The small pieces that every screen is made of.

import { html, keep, kept, useRef, useState } from "./store.js";

const UNITS = [[1e9, "GHz"], [1e6, "MHz"], [1e3, "kHz"], [1, "Hz"]];

export function frequency(hz, digits = 7) {
  const [size, unit] = UNITS.find(([size]) => hz >= size) ?? UNITS.at(-1);
  return `${Number((hz / size).toPrecision(digits))} ${unit}`;
}

export const band = ([start, stop]) => `${frequency(start, 5)} to ${frequency(stop, 5)}`;
export const decibels = (value) => (value == null ? "–" : value.toFixed(2));
export const sentence = (text) => text.replace(/^[a-z](?=[a-z]*[ ,])/, (first) => first.toUpperCase());
export const placeOf = (row) => [row.position, row.mode].filter(Boolean).join(", ");
export const fileAddress = (name) => `files/${name.split("/").map(encodeURIComponent).join("/")}`;

/** With its sign, and with enough digits that a small excess does not look like zero. */
export function signed(value) {
  if (value == null) return "–";
  const text = value && Math.abs(value) < 0.005 ? value.toPrecision(1) : value.toFixed(2);
  return value < 0 ? text : `+${text}`;
}

/** What a typed figure is in a set-up: a number, a text, or no key at all. */
export const typedValue = (text) => (text === "" ? null : /^[-+]?\d*\.?\d+$/.test(text) ? Number(text) : text);

/** A value of the server's. What is typed is sent on Enter or on leaving, and stays until the server has taken it. */
export function Field({ label, value, onCommit, name, wide, ...rest }) {
  const draft = kept(`draft ${name}`, null);
  const sent = useRef(null);
  async function commit() {
    const text = kept(`draft ${name}`, null);
    if (text === null || text === sent.current) return;
    sent.current = text;
    const answer = await onCommit(text.trim());
    sent.current = null;
    if (!answer?.error && kept(`draft ${name}`, null) === text) keep(`draft ${name}`, null);
  }
  const shown = typeof value === "object" && value ? JSON.stringify(value) : (value ?? "");
  return html`<label class=${`field ${wide ? "wide" : ""}`}><span>${label}</span>
    <input type="text" spellcheck=${false} autocomplete="off" class=${draft === null ? "" : "draft"} value=${draft ?? shown}
      onInput=${(event) => keep(`draft ${name}`, event.target.value)} onBlur=${commit}
      onKeyDown=${(event) => event.key === "Enter" && commit()} ...${rest} /></label>`;
}

/** A text of a form that the page keeps. */
export function Text({ label, value, onInput, wide, ...rest }) {
  return html`<label class=${`field ${wide ? "wide" : ""}`}><span>${label}</span>
    <input type="text" spellcheck=${false} autocomplete="off" value=${value} onInput=${(event) => onInput(event.target.value)} ...${rest} /></label>`;
}

/** `options` are values, or pairs of a value and its words. A value that is none of them is still shown. */
export function Choice({ label, value, options, onChoose, wide, ...rest }) {
  const pairs = options.map((each) => (Array.isArray(each) ? each : [each, each]));
  if (!pairs.some(([each]) => each === value)) pairs.unshift([value, String(value)]);
  return html`<label class=${`field ${wide ? "wide" : ""}`}>${label && html`<span>${label}</span>`}
    <select aria-label=${label} value=${String(value)} onChange=${(event) => onChoose(pairs[event.target.selectedIndex][0])} ...${rest}>
      ${pairs.map(([each, words]) => html`<option value=${String(each)}>${words}</option>`)}
    </select></label>`;
}

export function Tick({ label, checked, onTick }) {
  return html`<label class="tick"><input type="checkbox" checked=${checked} onChange=${(event) => onTick(event.target.checked)} />${label}</label>`;
}

/** One of a few, side by side. `options` are a value, its words and perhaps a count. */
export function Tabs({ options, value, onChoose, kind = "tabs" }) {
  return html`<div class=${kind} role="tablist">${options.map(
    ([each, words, count]) => html`<button role="tab" aria-selected=${each === value} onClick=${() => onChoose(each)}>
      ${words}${Boolean(count) && html`<span class="count">${count}</span>`}</button>`,
  )}</div>`;
}

export function FileButton({ onFiles, children, label, ...rest }) {
  function chosen(event) {
    const files = [...event.target.files];
    event.target.value = "";
    if (files.length) onFiles(files);
  }
  return html`<label class="button">${children}<input type="file" class="unseen" aria-label=${label} onChange=${chosen} ...${rest} /></label>`;
}

export const Remove = ({ what, onClick }) => html`<button class="remove" aria-label=${`Remove ${what}`} title=${`Remove ${what}`} onClick=${onClick}>×</button>`;
export const Status = ({ status }) => html`<span class=${`status ${status}`}>${status}</span>`;

/** An error as the command line tells it: the cause, and the cure beneath. */
export function Problem({ error, children }) {
  if (!error) return null;
  const [cause, ...cure] = error.text.split("\n");
  return html`<div class="problem" role="alert"><strong>${cause}</strong>${cure.length > 0 && html`<p>${cure.join(" ")}</p>`}${children}</div>`;
}

export function Empty({ title, children }) {
  return html`<div class="empty"><img src="static/icon.svg" alt="" /><h2>${title}</h2>${children}</div>`;
}

/** `columns` are a heading, a function that gives a row's cell, and "n" for figures. */
export function Table({ columns, rows, onRow }) {
  return html`<table class=${onRow ? "pickable" : ""}>
    <thead><tr>${columns.map(([heading, , kind]) => html`<th class=${kind}>${heading}</th>`)}</tr></thead>
    <tbody>${rows.map(
      (row, index) => html`<tr onClick=${onRow && (() => onRow(row))}>${columns.map(([, cell, kind]) => html`<td class=${kind}>${cell(row, index)}</td>`)}</tr>`,
    )}</tbody></table>`;
}

export function CommandLine({ command }) {
  const [copied, setCopied] = useState(null);
  if (!command) return null;
  const copy = () => navigator.clipboard.writeText(command).then(() => setCopied(command), () => {});
  return html`<footer><span>The same on the command line</span><code title=${command}>${command}</code>
    <button class="link" onClick=${copy}>${copied === command ? "Copied" : "Copy"}</button></footer>`;
}

/** A part of the side panel that opens. `goTo` can open it, and show it. */
export function Fold({ id, title, children }) {
  return html`<details id=${id} class="fold" open=${kept(`open ${id}`, false)} onToggle=${(event) => keep(`open ${id}`, event.target.open)}>
    <summary>${title}</summary>${children}</details>`;
}

export function goTo(id) {
  const place = document.getElementById(id);
  if (!place) return;
  place.open = true;
  place.scrollIntoView({ block: "nearest" });
  place.animate([{ backgroundColor: "#ffe9a8" }, { backgroundColor: "transparent" }], 1500);
  place.querySelector("input[type=text], select")?.focus({ preventScroll: true });
}
