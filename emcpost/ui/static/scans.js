// The files on the workbench: what was understood of each, and what the user says of it.

import { band, Choice, Field, FileButton, frequency, Problem, Remove, sentence, typedValue } from "./parts.js";
import { addPart, inSetup, partKeyFor, READING_KEYS, setTransducer } from "./setup.js";
import { act, html, keep, kept, setKey, store, takeFiles } from "./store.js";

const KINDS = { factor: "A table of factors", limit: "A limit", network: "A network" };
const ROLES = [["", "scan"], ["final", "finals"], ["ambient", "ambient"]];

const labelsOf = (name) => store.workbench.scans.find((scan) => scan.name === name)?.labels;
const label = (name, changes) => act("label", () => ({ name, labels: { ...labelsOf(name), ...changes } }));
const putAway = (name) => act("put_away", { name });

export function Scans() {
  const { scans, tables, listing, record } = store.workbench;
  const taken = [...scans, ...tables].map((file) => file.name);
  const others = [...listing.tables, ...listing.records].filter((name) => !taken.includes(name));
  return html`<section id="scans"><h3><b>1</b>Scans</h3>
    ${record && html`<div class="card"><header><strong>${record}</strong><${Remove} what=${record} onClick=${() => putAway(record)} /></header>
      <p>A record, judged by the set-up that it holds. Remove it to go back to your scans.</p></div>`}
    ${!record && scans.map((scan) => html`<${Scan} key=${scan.name} scan=${scan} />`)}
    ${tables.map((table) => html`<${OtherFile} key=${table.name} file=${table} />`)}
    <div class="row"><${FileButton} multiple label="Add files" onFiles=${takeFiles}>Add files…<//>
      ${others.length > 0 && html`<${Choice} aria-label="From the folder" value="" options=${[["", "From the folder…"], ...others]}
        onChoose=${(name) => act("take", { names: [name] })} />`}</div>
  </section>`;
}

function understood(file) {
  const first = file.traces[0];
  const detectors = [...new Set(file.traces.map((trace) => trace.detector).filter(Boolean))].join(", ");
  const span = [Math.min(...file.traces.map((trace) => trace.first_hz)), Math.max(...file.traces.map((trace) => trace.last_hz))];
  const points = `${first.points.toLocaleString("en")} point${first.points === 1 ? "" : "s"}`;
  return [detectors, first.unit, first.details.RBW && `RBW ${first.details.RBW}`, points, span[0] === span[1] ? frequency(span[0]) : band(span), file.format !== "table" && file.format].filter(Boolean).join(" · ");
}

function Scan({ scan }) {
  const { name, labels, traces } = scan;
  const set = (key) => (value) => label(name, { [key]: value });
  const asked = store.workbench.setup.loaded?.positions ?? [];
  const lacks = (key) => labels[key] || traces.some((trace) => !trace[key]);
  const stated = traces[0]?.details ?? {};
  const chosen = READING_KEYS.filter((key) => labels[key]);
  if (labels.role === "final" && labels.position && !scan.error && !kept(`more ${name}`, false)) {
    return html`<div class="card folded" role="group" aria-label=${name}><header><strong title=${understood(scan)}>${name} <small>${labels.position}, final</small></strong>
      <button class="link" onClick=${() => keep(`more ${name}`, true)}>More</button><${Remove} what=${name} onClick=${() => putAway(name)} /></header></div>`;
  }
  return html`<div class="card" role="group" aria-label=${name}>
    <header><strong title=${name}>${name}</strong><${Remove} what=${name} onClick=${() => putAway(name)} /></header>
    ${traces.length > 0 && html`<p title=${Object.entries(stated).map((pair) => pair.join(": ")).join("\n")}>${understood(scan)}</p>`}
    ${scan.error && html`<p class="doubt">${scan.error.choices ? "It can be read in more than one way." : scan.error.text}</p>`}
    ${scan.warnings.map((text) => html`<p class="doubt">${sentence(text)}</p>`)}
    <div class="fields three">
      <${Field} label="Position" name=${`${name} position`} value=${labels.position} placeholder=${stated.Position ?? (asked.join(" or ") || "L, H …")} onCommit=${set("position")} />
      <${Field} label="EUT mode" name=${`${name} mode`} value=${labels.mode} placeholder=${stated["Operating mode"]} onCommit=${set("mode")} />
      <${Choice} label="Holds" value=${labels.role} options=${ROLES} onChoose=${set("role")} />
      ${lacks("detector") && html`<${Choice} label="Detector" value=${labels.detector} options=${[["", "not stated"], ...store.choices.detectors]} onChoose=${set("detector")} />`}
      ${lacks("unit") && html`<${Choice} label="Unit" value=${labels.unit} options=${[["", "not stated"], ...store.choices.units]} onChoose=${set("unit")} />`}
      ${chosen.map((key) => html`<${Field} label=${sentence(`${key.replace("_", " ")} `)} name=${`${name} ${key}`} value=${labels[key]} onCommit=${set(key)} />`)}
    </div>
    ${scan.kind !== "scan" && html`<div class="row"><span class="hint">Not a scan?</span><${Uses} file=${scan} /></div>`}
  </div>`;
}

function OtherFile({ file }) {
  return html`<div class="card waiting" role="group" aria-label=${file.name}>
    <header><strong title=${file.name}>${file.name}</strong><${Remove} what=${file.name} onClick=${() => putAway(file.name)} /></header>
    <p>${file.error ? file.error.text : `${KINDS[file.kind] ?? "A table"} · ${understood(file)}`}</p>
    <div class="row"><${Uses} file=${file} /></div></div>`;
}

function Uses({ file }) {
  const { name } = file;
  const { keys } = store.workbench.setup;
  const named = inSetup(name);
  const settled = Object.fromEntries(READING_KEYS.filter((key) => file.labels?.[key]).map((key) => [key, typedValue(file.labels[key])]));
  const uses = {
    transducer: () => setTransducer(named, settled),
    cable: () => addPart({ kind: "cable", [partKeyFor(named, "loss")]: named, ...settled }),
    preamplifier: () => addPart({ kind: "preamplifier", [partKeyFor(named, "gain")]: named, ...settled }),
    limit: () => act("choose_limit", { name }),
    scan: () => label(name, {}),
  };
  const options = [
    ["", keys || file.kind === "limit" ? "Use it as…" : "Choose a limit first, or use it as…"],
    ...(keys ? [["transducer", "the LISN's, antenna's or probe's factor"], ["cable", "a cable"], ["preamplifier", "a preamplifier"]] : []),
    ["limit", "the limit"],
    ...(file.labels ? [] : [["scan", "a scan"]]),
  ];
  const use = async (key) => (await uses[key]()).error || key === "scan" || putAway(name);
  return html`<${Choice} aria-label="Use it as" value="" options=${options} onChoose=${use} />`;
}

/** How a choice for an unclear file is applied: as a label of that scan, or as a key beside the file in the set-up. */
function chooser({ name, file, key }) {
  const { chain = [], measurement } = store.workbench.setup.keys ?? {};
  if (labelsOf(name)) return (value) => label(name, { [key]: value });
  const part = chain.findIndex((each) => Object.values(each).includes(file));
  if (part >= 0) return (value) => setKey(["chain", part, key], value);
  const limit = typeof measurement?.limit === "string" ? { file: measurement.limit } : measurement?.limit;
  return limit?.file === file ? (value) => setKey(["measurement", "limit"], { ...limit, [key]: value }) : null;
}

/** A file that can be read in several ways: its first rows, and the choices. */
export function Unclear({ error }) {
  const choose = chooser(error);
  if (!choose || !error.rows.length) return html`<${Problem} error=${error} />`;
  const width = Math.max(...error.rows.map(([, cells]) => cells.length));
  const columns = Array.from({ length: width }, (_, index) => index);
  const what = error.key.replace("_", " ");
  return html`<div class="unclear"><h2>Which ${what} of ${error.name}?</h2><p>${sentence(error.cause)}.</p>
    <div class="rows"><table><thead><tr><th>Line</th>${columns.map((index) => html`<th>Column ${index + 1}</th>`)}</tr></thead>
      <tbody>${error.rows.map(([line, cells]) => html`<tr><th>${line}</th>${columns.map((index) => html`<td>${cells[index]}</td>`)}</tr>`)}</tbody></table></div>
    <div class="row wrap">${error.choices.map(
      (choice) => html`<button class="primary" onClick=${() => choose(choice.value)}>${sentence(`${what} `)}${choice.value}${choice.label && `: ${choice.label}`}</button>`,
    )}</div></div>`;
}
