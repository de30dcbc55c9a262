// The screens for the bench: its uncertainty budget, and the measurement of a cable.

import { Instrument, Question } from "./live.js";
import { band, Choice, CommandLine, decibels, Empty, fileAddress, frequency, Problem, Status, Table, Tabs, Text, Tick } from "./parts.js";
import { Legend, Plot } from "./plot.js";
import { FileLinks, Findings } from "./result.js";
import { SetupFault } from "./saved.js";
import { addPart, inSetup, partWithoutValue, SetupFile, SetupForms } from "./setup.js";
import { ask, html, keep, kept, keptForm, store, useAnswer, useState } from "./store.js";

const PAD_COLOURS = ["#56b4e9", "#009e73", "#e69f00"];

export function Budget() {
  const { loaded, error } = store.workbench.setup;
  const waiting = html`<${Empty} title="What makes your uncertainty?"><p>Choose a limit and give each part of the chain its figure. No scan is needed.</p><//>`;
  return html`<aside><div class="scroll"><${SetupForms} /></div><${SetupFile} /></aside>
    <main>${loaded ? html`<${Shares} />` : error && !partWithoutValue() ? html`<${SetupFault} />` : waiting}</main>`;
}

function Shares() {
  const { setup, files_mark } = store.workbench;
  const at = kept("budget at", "");
  const budget = useAnswer("budget", { at }, setup.sha256 + files_mark);
  const atField = html`<label class="inline">Rows at <input type="text" placeholder="the largest" defaultValue=${at} onChange=${(event) => keep("budget at", event.target.value.trim())} /></label>`;
  if (!budget || store.isStale) return html`<${Empty} title="Working out the budget…" />`;
  if (budget.error) return html`<div class="middle"><${Problem} error=${budget.error} />${atField}</div>`;
  const counting = budget.rows.filter((row) => row.u_db);
  const open = budget.rows.filter((row) => !row.evaluated);
  const bar = (row) => html`<div class="share"><i style=${{ width: `${(100 * row.share) / counting[0].share}%` }}></i></div>`;
  const columns = [
    ["Row", (row) => row.symbol],
    ["Quantity", (row) => html`<span title=${`${row.distribution}; ${row.origin}`}>${row.quantity}</span>`],
    ["u, dB", (row) => decibels(row.u_db), "n"],
    ["Share", (row) => `${(100 * row.share).toFixed(1)} %`, "n"],
    ["", bar],
  ];
  const excess = (each) => (each.u_cispr_db == null ? "no U_cispr" : `U_cispr ${each.u_cispr_db} dB, ${each.excess_db > 0 ? `exceeded by ${decibels(each.excess_db)} dB` : budget.lower_bound ? "not exceeded by the rows that have a figure" : "not exceeded"}`);
  return html`<div class="verdict neutral"><div class="word">${budget.lower_bound && "≥ "}${decibels(budget.u_lab_db)} dB<small>U_lab, k = 2</small></div>
      <div class="why"><strong>${budget.frequency_hz ? `At ${frequency(budget.frequency_hz, 4)}` : "At every frequency"}, method ${budget.method}, CISPR 16-4-2:${budget.edition}</strong>
        <p>${budget.bands.map((each) => `${band([each.start_hz, each.stop_hz])}: ${excess(each)}`).join(" · ")}</p></div>${atField}</div>
    <div class="budget"><div class="scroll"><h3>By share of the variance</h3><${Table} columns=${columns} rows=${counting} />
        ${open.length > 0 && html`<p class="doubt">Not evaluated: ${open.map((row) => row.quantity).join("; ")}</p>`}
        <${Findings} findings=${budget.findings} /></div>
      <div class="what-if"><h3>With an attenuator at the transducer</h3><${WhatIf} budget=${budget} /></div></div>
    <${CommandLine} command=${budget.command} />`;
}

function WhatIf({ budget }) {
  const looks = (curve, index) =>
    curve.label === "U_cispr" ? { kind: "limit", colour: "#c1121f", detector: "average" }
    : { kind: "sweep", colour: index ? PAD_COLOURS[index - 1] : "#17406b", width: index ? 1.5 : 2.5 };
  const curves = budget.curves.map((curve, index) => ({ ...curve, ...looks(curve, index) }));
  const levels = curves.flatMap((curve) => curve.level).filter((level) => level !== null);
  const columns = [
    ["Attenuator", (row) => (row.attenuator_db ? `${row.attenuator_db} dB` : "none")],
    ["Mismatch u", (row) => decibels(row.mismatch_u_db), "n"],
    ["U_lab", (row) => html`<strong>${decibels(row.u_lab_db)}</strong>`, "n"],
    ["Noise rises", (row) => `${row.noise_cost_db} dB`, "n"],
    budget.what_if[0]?.noise_margin_db != null && ["Noise margin", (row) => decibels(row.noise_margin_db), "n"],
  ].filter(Boolean);
  const figures = html`<${Table} columns=${columns} rows=${budget.what_if} />
    <p class="hint">Each figure is in dB, and ${kept("budget at", "") ? "at that frequency" : "the worst over frequency"}. The first row is your bench with its mismatch computed.</p>`;
  return html`${budget.no_what_if ? html`<p class="hint">${budget.no_what_if}</p>` : figures}
    <${Legend} curves=${curves} />
    <${Plot} curves=${curves} view_hz=${budget.range_hz} unit="dB" levelRange=${[Math.floor(Math.min(...levels) - 0.3), Math.ceil(Math.max(...levels) + 0.3)]} />`;
}

export function Cable() {
  const { free_names, listing, setup } = store.workbench;
  const job = store.jobs.cable;
  const [start, stop] = (setup.loaded?.range_hz ?? [30e6, 1e9]).map((hz) => frequency(hz));
  const [form, setForm] = keptForm("cable", { simulated: false, address: "", model: "keysight-ena", vendor_visa: false, start, stop, name: free_names.cable, calibrate: false, previous: "" });
  const [error, setError] = useState(null);
  const isRunning = job?.status === "running";
  const measure = async () => setError((await ask("start_cable", { form: { ...form, vna: form.simulated ? form.model : form.address } })).error);
  const earlier = listing.tables.filter((name) => /\.s2p$/i.test(name));
  return html`<aside><div class="scroll"><fieldset disabled=${isRunning}>
      <section><h3>Network analyser</h3><${Instrument} form=${form} setForm=${setForm} models=${store.choices.vna} /></section>
      <section><h3>Cable</h3><div class="fields">
        <${Text} label="From" value=${form.start} onInput=${(start) => setForm({ start })} />
        <${Text} label="To" value=${form.stop} onInput=${(stop) => setForm({ stop })} />
        <${Text} label="Name of the file" value=${form.name} onInput=${(name) => setForm({ name })} />
        <${Choice} label="Drift since" value=${form.previous} options=${[["", "no earlier file"], ...earlier]} onChoose=${(previous) => setForm({ previous })} /></div>
        <${Tick} label="Calibrate first, with short, open, load and through" checked=${form.calibrate} onTick=${(calibrate) => setForm({ calibrate })} /></section></fieldset></div>
      <div class="start"><${Problem} error=${error} />
        ${isRunning ? html`<button class="stop" onClick=${() => ask("stop")}>Stop</button>` : html`<button class="primary" onClick=${measure}>Measure the cable</button>`}</div></aside>
    <main><${CableState} job=${job} /><${CommandLine} command=${job?.command} /></main>`;
}

function CableState({ job }) {
  if (job?.question) return html`<div class="middle"><${Question} question=${job.question} /></div>`;
  if (job?.status === "running") return html`<${Empty} title=${job.is_stopping ? "Stopping after this sweep…" : "Measuring…"}><progress></progress><//>`;
  if (job?.error) return html`<div class="middle"><${Problem} error=${job.error} /></div>`;
  if (job?.result) return html`<${MeasuredCable} result=${job.result} />`;
  return html`<${Empty} title=${job ? "Stopped. Nothing was written." : "Measure a cable or an attenuator"}>
    <p>You are asked for each connection. The cable is checked for damage, and its file goes straight into the chain.</p><//>`;
}

function MeasuredCable({ result }) {
  const [network, picture] = result.files;
  const { keys, name } = store.workbench.setup;
  const isInChain = [keys?.chain].flat().some((part) => part?.network === inSetup(network));
  const tab = kept("cable tab", "checks");
  const columns = [["Check", (check) => check.name], ["Result", (check) => html`<${Status} status=${check.status} />`], ["Found", (check) => check.detail]];
  return html`<div class=${`verdict ${result.status}`} role="status"><div class="word">${result.status.toUpperCase()}</div>
      <div class="why"><strong>${result.summary.found}</strong><p>${result.summary.sweep} · ${result.summary.uncertainty}</p></div>
      ${result.is_usable && keys && html`<button class="primary" disabled=${isInChain} onClick=${() => addPart({ kind: "cable", network: inSetup(network) })}>
        ${isInChain ? `It is in ${name}` : "Add it to the chain"}</button>`}</div>
    <div class="picture"><img src=${fileAddress(picture)} alt="The cable's loss and return loss against frequency" /></div>
    <div class="panel"><${Tabs} options=${[["checks", "Checks"], ["findings", "Findings", result.warnings.length], ["files", "Files"]]} value=${tab} onChoose=${(each) => keep("cable tab", each)} />
      <div class="scroll">${tab === "checks" ? html`<${Table} columns=${columns} rows=${result.checks} />`
        : tab === "files" ? html`<p>${result.summary.instrument}</p><${FileLinks} names=${result.files} />` : html`<${Findings} findings=${result.findings} />`}</div></div>`;
}
