// A result: the verdict, its findings with the way to each cure, its emissions and its checks.

import { band, decibels, fileAddress, frequency, goTo, placeOf, sentence, signed, Status, Table } from "./parts.js";
import { editText } from "./setup.js";
import { html, keep, kept, setKey } from "./store.js";

const LEVEL_WORDS = { blocks: "No PASS", caution: "Caution", note: "Note" };
const openTab = (tab) => () => keep("saved tab", tab);
const CURES = {
  finals: ["Type the final readings", openTab("finals")],
  emissions: ["See the emissions", openTab("emissions")],
  scans: ["Go to the scans", () => goTo("scans")],
  limit: ["Go to the limit", () => goTo("limit")],
  chain: ["Go to the chain", () => goTo("chain")],
  stated: ["State it", () => goTo("stated")],
  uncertainty: ["Go to the uncertainty", () => goTo("uncertainty")],
  deviations: ["Go to the deviations", () => goTo("deviations")],
  text: ["Edit the set-up", editText],
};
// Where a finding is cured: by the first pattern that its code fits, else by its check, else in the text of the set-up.
const PLACE_BY_CODE = [
  [/^(simulated|limit-en-name|limit-unconfirmed|limit-derived)$|^system-check/, null],
  [/^(limit-exceeded|fails-by-penalty|broad-emission|ambient)$/, "emissions"],
  [/^final-|^not-proven$/, "finals"],
  [/^(bandwidth|overload|factors)-unknown$|^(coarse-step|trace-too-coarse)$/, "stated"],
  [/^(draft|limit-|range-|distance-)/, "limit"],
  [/^(u-lab|budget|no-budget)/, "uncertainty"],
  [/^(waiver|band-excluded)/, "deviations"],
  [/transducer|factor|cable|part-|mismatch|table-|network|calibration|applied|loss|receiver-unpadded/, "chain"],
  [/^(scan|row|column|frequency-unit|detector)-/, "scans"],
];
const PLACE_BY_CHECK = { coverage: "scans", settings: "scans", physics: "chain", consistency: "scans", fit: "limit", scope: "scans", uncertainty: "uncertainty" };

function cureOf({ code, check }) {
  const [, place] = PLACE_BY_CODE.find(([pattern]) => pattern.test(code)) ?? [null, PLACE_BY_CHECK[check] ?? "text"];
  return CURES[place];
}

export function Verdict({ result, onChecks }) {
  const { worst, headline } = result;
  const [word] = headline.match(/^[A-Z]+/);
  const scope = headline.slice(word.length).replace(/^,? /, "");
  const margin = worst && html`Margin ${signed(worst.margin_db)} dB at ${frequency(worst.frequency_hz)}${" "}
    <small>${[placeOf(worst), worst.detector].filter(Boolean).join(", ")} against the ${worst.limit_detector} limit</small>`;
  const bound = result.u_lab_is_lower_bound ? " (a lower bound)" : "";
  const uLab = result.u_lab_max_db == null ? "U_lab not evaluated" : `U_lab up to ${decibels(result.u_lab_max_db)} dB${bound}`;
  return html`<div class=${`verdict ${result.verdict}`} role="status">
    <div class="word">${word}${scope && html` <small>${scope}</small>`}</div>
    <div class="why"><strong>${margin ?? "No reading has a limit"}</strong>
      <p>${result.limit}, ${band(result.range_hz)} · rule ${result.rule} · ${uLab}</p></div>
    <div class="checks">${result.checks.map(
      (check) => html`<button class=${check.status} title=${`${check.question} ${check.status}: ${check.basis}`} onClick=${onChecks}>${check.id}</button>`,
    )}</div></div>`;
}

/** With `leads`, each finding has a button to where it is cured. */
export function Findings({ findings, leads }) {
  const notes = findings.filter((finding) => finding.level === "note");
  const showsNotes = kept("notes", false);
  const shown = findings.filter((finding) => showsNotes || finding.level !== "note");
  return html`<ul class="findings">${shown.map((finding) => html`<${Finding} key=${finding.code} finding=${finding} leads=${leads} />`)}</ul>
    ${shown.length === 0 && html`<p class="hint">Nothing needs your attention.</p>`}
    ${notes.length > 0 && html`<button class="link" onClick=${() => keep("notes", !showsNotes)}>
      ${showsNotes ? "Hide" : "Show"} the notes on how it was done (${notes.length})</button>`}`;
}

function Finding({ finding, leads }) {
  const cure = leads && cureOf(finding);
  const words = finding.code === "limit-exceeded" ? "Fail" : LEVEL_WORDS[finding.level];
  const waive = () => setKey(["waive", finding.code], "").then(() => goTo("deviations"));
  return html`<li class=${finding.level} data-code=${finding.code}><span class="level">${words}</span>
    <div>${sentence(finding.text)}. <span class="cure">${finding.cure}</span></div>
    ${leads && finding.can_be_waived && html`<button class="link" onClick=${waive}>Waive</button>`}
    ${cure && html`<button onClick=${cure[1]}>${cure[0]}</button>`}</li>`;
}

/** A click on a row shows the spectrum round it. */
export function Emissions({ result, onView }) {
  const rows = result.emissions;
  const has = (key) => rows.some((row) => row[key] != null);
  const columns = [
    ["No.", (row, index) => index + 1, "n"],
    ["Frequency", (row) => frequency(row.frequency_hz), "n"],
    ["Reading", (row) => [placeOf(row), row.detector].filter(Boolean).join(", ")],
    has("azimuth_deg") && ["Table", (row) => (row.azimuth_deg == null ? "–" : `${row.azimuth_deg.toFixed(0)}°`), "n"],
    has("height_m") && ["Mast", (row) => (row.height_m == null ? "–" : `${row.height_m.toFixed(2)} m`), "n"],
    [result.pretty_unit, (row) => decibels(row.level), "n"],
    ["Limit", (row) => decibels(row.limit), "n"],
    ["", (row) => row.limit_detector],
    ["U_lab", (row) => decibels(row.u_lab_db), "n"],
    ["Penalty", (row) => decibels(row.penalty_db), "n"],
    ["Margin", (row) => html`<strong>${signed(row.margin_db)}</strong>`, "n"],
    ["Status", (row) => html`<${Status} status=${row.status} />${row.ambient && " ambient"}`],
  ].filter(Boolean);
  if (!rows.length) return html`<p class="hint">No emission is listed.</p>`;
  return html`<${Table} columns=${columns} rows=${rows} onRow=${(row) => onView([row.frequency_hz / 1.1, row.frequency_hz * 1.1])} />`;
}

export function Checks({ result }) {
  const columns = [
    ["Check", (check) => html`<strong>${check.id}</strong>`],
    ["Status", (check) => html`<${Status} status=${check.status} />`],
    ["Asks", (check) => check.question],
    ["Rests on", (check) => check.basis],
  ];
  return html`<${Table} columns=${columns} rows=${result.checks} />`;
}

export function FileLinks({ names }) {
  return html`<div class="row wrap">${names.map(
    (name) => html`<a class=${`button ${name.endsWith(".html") ? "primary" : ""}`} href=${fileAddress(name)} target="_blank" rel="noopener">${name.split("/").at(-1)}</a>`,
  )}</div>`;
}

export const tabsOf = (result) => [
  ["findings", "Findings", result.findings.filter((finding) => finding.level !== "note").length],
  ["emissions", "Emissions", result.emissions.length],
  ["checks", "Checks"],
];
