// The screen for saved scans.

import { band, Choice, CommandLine, decibels, Empty, FileButton, frequency, goTo, placeOf, Problem, signed, Status, Table, Tabs, Text, Tick } from "./parts.js";
import { Spectrum } from "./plot.js";
import { Checks, Emissions, FileLinks, Findings, tabsOf, Verdict } from "./result.js";
import { Scans, Unclear } from "./scans.js";
import { editText, Key, partWithoutValue, SetupFile, SetupForms } from "./setup.js";
import { act, html, keep, kept, keptForm, store, takeFiles, useLayoutEffect, useState } from "./store.js";

const MOST_FINALS_SHOWN = 100;
const SHORT = { peak: "PK", "quasi-peak": "QP", average: "AV" };
const REPORT_KEYS = { laboratory: "Laboratory", customer: "Customer", item: "EUT", number: "Report number", tested_by: "Tested by", authorised_by: "Authorised by" };

export function Saved() {
  const { result, record, command } = store.workbench;
  return html`<aside><div class="scroll"><${Scans} />${!record && html`<${SetupForms} first=${2} />`}</div>${!record && html`<${SetupFile} />`}</aside>
    <main>${result ? html`<${Judged} result=${result} /><${CommandLine} command=${command} />` : html`<${NextStep} />`}</main>`;
}

/** What keeps the set-up from loading, or nothing. A part that only waits for its figure is a step, not a fault. */
export function SetupFault() {
  const { error, can_undo } = store.workbench.setup;
  if (error.choices) return html`<${Unclear} error=${error} />`;
  return html`<div class="middle"><${Problem} error=${error}><p class="hint">Nothing that you typed is lost. The file is saved again once the set-up loads.</p>
    <div class="row"><button onClick=${editText}>Edit the text</button>${can_undo && html`<button onClick=${() => act("undo")}>Undo the last change</button>`}</div><//></div>`;
}

function trySimulated() {
  keep("live", { ...kept("live", {}), simulated: true });
  keep("screen", "live");
}

function NextStep() {
  const { scans, setup, error, record } = store.workbench;
  const unclear = [error, ...scans.map((scan) => scan.error)].find((each) => each?.choices);
  if (unclear) return html`<${Unclear} error=${unclear} />`;
  if (error) return html`<div class="middle"><${Problem} error=${error} /></div>`;
  if (!record && setup.error && !partWithoutValue()) return html`<${SetupFault} />`;
  const steps = [
    ["scans", scans.length > 0, "Add your scans", "Drop files anywhere on this page: a receiver's export, a table or a workbook."],
    ["limit", Boolean(setup.keys), "Choose a limit", "The method, the range, the rule and the positions come with it."],
    ["chain", Boolean(setup.loaded), "Give each part its figure", "A number of dB, a table over frequency, or a Touchstone file."],
  ];
  const next = steps.find(([, isDone]) => !isDone);
  return html`<${Empty} title="Three steps to a verdict"><ol class="steps">${steps.map(
    (step) => html`<li class=${step[1] ? "done" : step === next ? "next" : ""} onClick=${() => goTo(step[0])}><strong>${step[2]}</strong><p>${step[3]}</p></li>`,
  )}</ol>
    ${!scans.length && html`<div class="row"><${FileButton} multiple label="Choose scans" onFiles=${takeFiles}>Choose scans…<//>
      <button onClick=${trySimulated}>No files? Try a simulated receiver</button></div>
      <p class="hint">Files of up to ${store.choices.most_upload_mb} MB are copied into the folder. Nothing leaves this computer.</p>`}<//>`;
}

function Judged({ result }) {
  const { revision, change, record } = store.workbench;
  const [view, setView] = useState(null);
  useLayoutEffect(() => setView(null), [String(result.range_hz)]);
  const tabs = [...tabsOf(result), ["finals", "Final readings", result.remeasure.length], ["compare", "Compare"], ["report", "Report"]];
  const tab = kept("saved tab", "findings");
  const route = tab === "compare" && change?.emissions ? "compared_spectrum" : "saved_spectrum";
  const panels = {
    findings: html`<${Findings} findings=${result.findings} leads=${!record} />`,
    emissions: html`<${Emissions} result=${result} onView=${setView} />`,
    checks: html`<${Checks} result=${result} />`,
    finals: html`<${Finals} result=${result} />`,
    compare: html`<${Compare} />`,
    report: html`<${Report} />`,
  };
  if (store.isStale) return html`<${Empty} title="A file has changed. Judging again…" />`;
  return html`<${Verdict} result=${result} onChecks=${() => keep("saved tab", "checks")} />
    <${Spectrum} route=${route} revision=${revision} view=${view} onView=${setView} excluded=${result.excluded} isSimulated=${result.simulated} />
    <div class="panel"><${Tabs} options=${tabs} value=${tab} onChoose=${(each) => keep("saved tab", each)} /><div class="scroll">${panels[tab]}</div></div>`;
}

function Finals({ result }) {
  const [typed, type] = keptForm("finals", {});
  const [error, setError] = useState(null);
  const unit = kept("finals unit", result.reading_unit);
  const keyOf = (row) => JSON.stringify([row.frequency_hz, row.position, row.mode, row.detector]);
  const asked = result.remeasure.slice(0, MOST_FINALS_SHOWN); // the worst; then in the order in which they are measured
  asked.sort((one, other) => placeOf(one).localeCompare(placeOf(other)) || one.frequency_hz - other.frequency_hz);
  const filled = asked.filter((row) => typed[keyOf(row)]?.trim());
  if (!asked.length) return html`<p class="hint">No final reading is needed.</p>`;
  if (store.workbench.record) return html`<p class="hint">A record is never changed. To add readings, put its scans on the workbench.</p>`;
  async function add() {
    const readings = filled.map((row) => ({ ...row, frequency: row.frequency_hz, reading: typed[keyOf(row)] }));
    const answer = await act("add_finals", { readings, unit }, { showsError: false });
    setError(answer.error);
    if (!answer.error) keep("finals", {});
  }
  const input = (row) => html`<input type="text" class="figure" inputmode="decimal" value=${typed[keyOf(row)] ?? ""}
    aria-label=${`${placeOf(row)} ${row.detector} at ${frequency(row.frequency_hz)}`} onInput=${(event) => type({ [keyOf(row)]: event.target.value })} />`;
  const columns = [
    ["Tune to", (row) => frequency(row.frequency_hz), "n"],
    ["Position", placeOf],
    ["Detector", (row) => row.detector],
    ["Margin so far", (row) => signed(row.margin_db), "n"],
    ["The receiver shows", input],
  ];
  return html`<div class="beside"><${Table} columns=${columns} rows=${asked} /><div class="actions">
    <p class="hint">Type each as the receiver shows it; the chain is added. They are saved as files beside your scans.</p>
    ${result.sweeps.map((sweep) => html`<p class="doubt">Quicker: one ${sweep.detector} sweep of ${placeOf(sweep)} from ${band(sweep.range_hz)}.</p>`)}
    <div class="row"><${Choice} aria-label="Unit of the readings" value=${unit} options=${store.choices.units} onChoose=${(each) => keep("finals unit", each)} />
      <button class="primary" disabled=${!filled.length} onClick=${add}>Add the readings</button></div><${Problem} error=${error} /></div></div>`;
}

const scopeOf = (run) => run.headline.slice(run.verdict.length);

function Compare() {
  const { listing, before, change, free_names, revision } = store.workbench;
  const [written, setWritten] = useState(null);
  const runs = [...listing.records, ...listing.results.filter((name) => !listing.records.includes(`${name}.emc`))];
  async function keepAsBefore() {
    const name = free_names.before;
    if (!(await act("write_report", { name })).error) act("compare_with", { name });
  }
  const side = (key) => (row) => row[key] && html`${decibels(row[key].level)} <small>${SHORT[row[key].detector] ?? row[key].detector}</small> <${Status} status=${row[key].status} />`;
  const columns = [
    ["No.", (row, index) => index + 1, "n"],
    ["Frequency", (row) => frequency(row.frequency_hz), "n"],
    ["", placeOf],
    ["Limit", (row) => SHORT[row.limit_detector] ?? row.limit_detector],
    ["Before", side("before")],
    ["After", side("after")],
    ["Change, dB", (row) => html`<strong>${signed(row.change_db)}</strong>`, "n"],
  ];
  return html`<div class="beside"><div>
      ${change?.emissions && html`${change.warnings.length > 0 && html`<${Findings} findings=${change.findings} />`}
        <div class="tight"><${Table} columns=${columns} rows=${change.emissions} /></div>`}
      <${Problem} error=${change?.error} />
      ${!change && html`<p class="hint">Keep this result, change the EUT, and put its new scans in place of the old. Or choose an earlier run.</p>`}</div>
    <div class="actions"><${Choice} label="Before" value=${before ?? ""} options=${[["", "no run"], ...runs]} onChoose=${(name) => act("compare_with", { name: name || null })} />
      ${change?.emissions && html`<p><${Status} status=${change.before.verdict} />${scopeOf(change.before)} before, <${Status} status=${change.after.verdict} />${scopeOf(change.after)} after</p>`}
      <div class="row"><button onClick=${keepAsBefore}>Keep this as before</button>
        ${change?.emissions && html`<button onClick=${async () => setWritten({ ...(await act("write_comparison")), revision })}>Write the overlay</button>`}</div>
      ${written?.revision === revision && written.files && html`<${FileLinks} names=${written.files} />`}</div></div>`;
}

function Report() {
  const { report, free_names, record } = store.workbench;
  const [form, setForm] = keptForm("report", { name: free_names.run, overwrite: false });
  const [answer, setAnswer] = useState({});
  async function write() {
    setAnswer({ isWriting: true });
    const given = await act("write_report", form, { showsError: false });
    setAnswer(given);
    if (!given.error) keep("report", {});
  }
  return html`<div class="beside">
    <div>${!record && html`<div class="fields three">${Object.entries(REPORT_KEYS).map(([key, words]) => html`<${Key} label=${words} path=${["report", key]} />`)}</div>`}
      ${report && html`<p class="written">The report of this result is in the folder ${report.name}.</p><${FileLinks} names=${report.files} />`}
      ${answer.notices?.map((text) => html`<p class="doubt">${text}</p>`)}</div>
    <div class="actions"><${Text} label="Name of the report and its record" value=${form.name} onInput=${(name) => setForm({ name })} />
      <${Tick} label="Replace what has this name" checked=${form.overwrite} onTick=${(overwrite) => setForm({ overwrite })} />
      <button class="primary" disabled=${answer.isWriting} onClick=${write}>${answer.isWriting ? "Writing…" : "Write the report"}</button>
      <${Problem} error=${answer.error} /></div></div>`;
}
