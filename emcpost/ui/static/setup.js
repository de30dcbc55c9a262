// The set-up as forms. Each field is one key of the file, and the text of the whole is one click away.

import { Choice, Field, FileButton, Fold, Problem, Remove, typedValue } from "./parts.js";
import { act, html, keep, kept, setKey, store, update, upload, useAnswer, useLayoutEffect, useRef } from "./store.js";

const VALUE_WORDS = { factor: "Factor", loss: "Loss", gain: "Gain", transfer_impedance: "Transfer impedance", network: "Touchstone file" };
const KIND_WORDS = { amn: "LISN (AMN)", aan: "ISN (AAN)", cdne: "CDNE", llas: "LLAS", "delta-an": "Delta AN" };
export const READING_KEYS = ["column", "sheet", "frequency_unit"];
const YES_NO = [["", "not known"], [false, "no"], [true, "yes"]];
const RULES = [["cispr", "CISPR 16-4-2"], ["simple", "simple"], ["guarded", "guard band"]];

const setup = () => store.workbench.setup;
const keyAt = (path) => path.reduce((holder, key) => holder?.[key], setup().keys);
const listAt = (path) => (Array.isArray(keyAt(path)) ? keyAt(path) : []);
const chain = () => listAt(["chain"]).map((part) => (part instanceof Object ? part : {}));
const kindWords = (kind) => KIND_WORDS[kind] ?? String(kind).replace(/^./, (first) => first.toUpperCase()).replaceAll("-", " ");
const valueKey = (part) => Object.keys(VALUE_WORDS).find((key) => key in part);
const usualKey = (kind) => (kind === "preamplifier" ? "gain" : (store.choices.kinds[kind]?.keys[0] ?? "factor"));
const words = (text) => text.split(",").map((word) => word.trim()).filter(Boolean);

export const partKeyFor = (value, usual) => (/\.(s\dp|ts)$/i.test(value) ? "network" : usual === "network" ? "loss" : usual);
export const addPart = (part) => act("change_setup", () => ({ changes: [[["chain", chain().length], part]] }));
/** The part that still needs its figure, if that is all that keeps the set-up from loading. */
export const partWithoutValue = () => chain().find((part) => part.kind && !valueKey(part) && !part.applied);

/** A column that was chosen for one file is not carried over to another. `settled` are the keys for the new one. */
function setValue(index, key, value, settled = {}) {
  const part = chain()[index];
  const old = valueKey(part);
  const stale = [old !== key && old, ...(old && part[old] !== value ? READING_KEYS : [])].filter(Boolean);
  const keys = { ...Object.fromEntries(stale.map((each) => [each, null])), [key]: value, ...settled };
  return act("change_setup", { changes: Object.entries(keys).map(([name, each]) => [["chain", index, name], each]) });
}

export function setTransducer(name, settled) {
  const index = chain().findIndex((part) => store.choices.kinds[part.kind]?.methods.length !== 0);
  return index < 0 ? addPart({ kind: transducerKinds()[0], factor: name, ...settled }) : setValue(index, partKeyFor(name, "factor"), name, settled);
}

function transducerKinds() {
  const method = setup().loaded?.method ?? keyAt(["measurement", "method"]);
  return Object.keys(store.choices.kinds).filter((kind) => store.choices.kinds[kind].methods.includes(method));
}

/** A text field for one key. `read` turns what was typed into the key's value. */
export function Key({ path, read = (text) => text || null, show = (value) => value, ...rest }) {
  const value = keyAt(path);
  return html`<${Field} name=${path.join(".")} value=${value == null ? "" : show(value)} onCommit=${(text) => setKey(path, read(text))} ...${rest} />`;
}

const ListKey = (props) => html`<${Key} read=${(text) => (words(text).length ? words(text) : null)} show=${(list) => [list].flat().join(", ")} ...${props} />`;
const RangeKey = (props) => html`<${Key} read=${(text) => (text ? text.split(/\s+to\s+/) : null)} show=${(ends) => [ends].flat().join(" to ")} ...${props} />`;

function ChoiceKey({ path, fallback = "", ...rest }) {
  return html`<${Choice} value=${keyAt(path) ?? fallback} onChoose=${(value) => setKey(path, value === "" ? null : value)} ...${rest} />`;
}

/** `first` numbers the two steps, where they follow another. */
export function SetupForms({ first }) {
  const { keys, error } = setup();
  return html`<section id="limit"><h3>${first && html`<b>${first}</b>`}Limit</h3><${Limit} /></section>
    <section id="chain"><h3>${first && html`<b>${first + 1}</b>`}Chain<small>from the EUT to the receiver</small></h3>
      ${keys ? html`<${Chain} />` : html`<p class="hint">${error ? "Mend the text of the set-up first." : "Choose a limit first."}</p>`}</section>
    ${keys && html`<${Stated} /><${Uncertainty} /><${Deviations} />`}`;
}

function Limit() {
  const { keys, loaded } = setup();
  const limit = keyAt(["measurement", "limit"]);
  const search = kept("limit search", "");
  const isChoosing = !limit || kept("choosing limit", false);
  const found = useAnswer(isChoosing ? "find_limits" : null, { words: search });
  const choose = async (name) => (await act("choose_limit", { name })).error || keep("choosing limit", false);
  const at = (key) => ["measurement", key];
  if (isChoosing) {
    return html`<div class="row"><input type="text" aria-label="Find a limit" placeholder="Find a limit: EN 55032 class B LISN" value=${search}
        onInput=${(event) => keep("limit search", event.target.value)} />
        ${limit && html`<button onClick=${() => keep("choosing limit", false)}>Cancel</button>`}</div>
      <div class="limits">${found?.limits?.map(
        (each) => html`<button key=${each.name} onClick=${() => choose(each.name)}><strong>${each.title}</strong>
          <small>${[each.name, each.en_number && `also for ${each.en_number}`, each.status].filter(Boolean).join(" · ")}</small></button>`,
      )}${found?.limits?.length === 0 && html`<p class="hint">No shipped limit has all these words. Add a file to use a limit of your own.</p>`}</div>`;
  }
  return html`<div class="card"><header><strong>${loaded?.limit ?? String(limit.file ?? limit)}</strong>
      <button class="link" onClick=${() => keep("choosing limit", true)}>Change</button></header>
    ${loaded?.title && html`<p>${loaded.title}</p>`}
    ${keys.measurement.draft && html`<p class="doubt">A draft cannot pass. <button class="link" onClick=${() => setKey(at("draft"), null)}>The figures are mine now</button></p>`}
    <div class="fields">
      <${RangeKey} label="Range" path=${at("range")} placeholder="the whole limit" />
      <${ListKey} label="Positions a PASS needs" path=${at("positions")} placeholder="those scanned" />
      <${ChoiceKey} label="Method" path=${at("method")} options=${Object.entries(store.choices.methods).map(([id, text]) => [id, `${id}: ${text}`])} />
      <${ChoiceKey} label="Decision rule" path=${at("rule")} fallback="cispr" options=${RULES} />
      ${(loaded?.distance_m || !loaded) && ["oats", "sac", "far"].includes(keys.measurement.method) &&
        html`<${Key} label="Antenna distance" path=${at("distance")} placeholder=${loaded ? `${loaded.distance_m} m` : "3 m"} />`}
    </div></div>`;
}

function Chain() {
  const passive = Object.keys(store.choices.kinds).filter((kind) => !store.choices.kinds[kind].methods.length);
  const options = [["", "Add a part…"], ...[...passive, ...transducerKinds()].map((kind) => [kind, kindWords(kind)])];
  return html`${chain().map((part, index) => html`<${Part} key=${index} part=${part} index=${index} />`)}
    <div class="row"><${Choice} aria-label="Add a part" value="" options=${options} onChoose=${(kind) => addPart({ kind })} /></div>
    <datalist id="tables">${store.workbench.listing.tables.map((name) => html`<option value=${inSetup(name)} />`)}</datalist>`;
}

/** How the set-up names a file of the folder. */
export function inSetup(name) {
  const folder = setup().name.replace(/[^/]*$/, "");
  return name.startsWith(folder) ? name.slice(folder.length) : "../".repeat(folder.split("/").length - 1) + name;
}

function Reflection({ path, label }) {
  const read = (text) => (typeof typedValue(text) === "number" ? { vswr: typedValue(text) } : text || null);
  const show = (value) => value.vswr ?? (typeof value === "number" ? `|Γ| = ${value}` : value);
  return html`<${Key} label=${label} path=${path} read=${read} show=${show} list="tables" placeholder="not known" />`;
}

function Part({ part, index }) {
  const key = valueKey(part) ?? usualKey(part.kind);
  const at = (name) => ["chain", index, name];
  const title = kindWords(part.kind ?? "part");
  const commit = (text) => setValue(index, partKeyFor(text, key), typedValue(text));
  const keys = store.choices.kinds[part.kind]?.keys ?? [key];
  const card = useRef();
  const needsValue = !valueKey(part) && !part.applied;
  useLayoutEffect(() => void (needsValue && card.current.scrollIntoView({ block: "nearest" })), [needsValue]);
  async function pick(files) {
    const { names, error } = await upload(files);
    return error ? update({ error }) : commit(inSetup(names[0]));
  }
  return html`<div class="card part" ref=${card} role="group" aria-label=${title}>
    <header><strong>${title}${part.name && ` ${part.name}`}${part.position && ` (${part.position})`}</strong>
      <button class="link" onClick=${() => keep(`more ${index}`, !kept(`more ${index}`, false))}>${kept(`more ${index}`, false) ? "Less" : "More"}</button>
      <${Remove} what=${title} onClick=${() => setKey(["chain", index], null)} /></header>
    <div class="row"><${Field} label=${VALUE_WORDS[key]} name=${`chain.${index}.value`} value=${part[key]} onCommit=${commit} list="tables"
        placeholder=${part.applied ? "applied by the instrument" : "dB, or a file"} aria-invalid=${needsValue} />
      <${FileButton} label=${`File of the ${title}`} onFiles=${pick}>File…<//></div>
    ${kept(`more ${index}`, false) && html`<div class="fields">
      <${Choice} label="Given as" value=${key} options=${keys.map((each) => [each, VALUE_WORDS[each]])} onChoose=${(other) => setValue(index, other, part[key] ?? 0)} disabled=${!valueKey(part)} />
      <${Key} label="Column" path=${at("column")} read=${typedValue} />
      <${Reflection} label="VSWR, or a .s1p file" path=${at("reflection")} />
      <${Key} label="Uncertainty in dB, k = 2" path=${at("uncertainty")} read=${typedValue} />
      <${RangeKey} label="Only for the range" path=${at("range")} placeholder="30 MHz to 1 GHz" />
      <${Key} label="Only for the position" path=${at("position")} />
      <${Key} label="Name" path=${at("name")} />
      <${Key} label="Calibration due" path=${at("calibration_due")} placeholder="2030-01-31" />
      ${part.kind === "loop-antenna" && html`<${ChoiceKey} label="Unit of the factor" path=${at("unit")} options=${[["", "as in the file"], "dB/m", "dBS/m"]} />`}
      <${ChoiceKey} label="Applied by the instrument" path=${at("applied")} options=${YES_NO} />
    </div>`}</div>`;
}

function Stated() {
  const at = (key) => ["scan", key];
  return html`<${Fold} id="stated" title="What the files do not state"><div class="fields">
    <${Key} label="Bandwidth" path=${at("bandwidth")} placeholder="such as 9 kHz" />
    <${ChoiceKey} label="Kind of scan" path=${at("kind")} options=${[["", "not known"], "swept", "stepped", "time-domain"]} />
    <${ChoiceKey} label="Receiver overloaded" path=${at("overload")} options=${YES_NO} />
    <${ChoiceKey} label="Factors already applied" path=${at("factors_applied")} options=${YES_NO} />
    <${Key} label="Measured on" path=${at("date")} placeholder="2026-03-31" />
  </div><//>`;
}

function Uncertainty() {
  return html`<${Fold} id="uncertainty" title="Uncertainty"><div class="fields">
    <${Key} label="Stated U_lab in dB, or a file" path=${["measurement", "u_lab"]} read=${typedValue} placeholder="from the budget" />
    <${ChoiceKey} label="Edition of CISPR 16-4-2" path=${["measurement", "edition"]} fallback="2018" options=${["2018", "2003"]} />
    <${Reflection} label="Receiver's VSWR, or a .s1p file" path=${["receiver", "reflection"]} />
  </div><//>`;
}

function Deviations() {
  const excluded = listAt(["exclude"]);
  const waived = Object.keys(keyAt(["waive"]) ?? {});
  return html`<${Fold} id="deviations" title="EUT modes, excluded bands and waivers">
    <div class="fields"><${ListKey} wide label="EUT modes that a PASS needs" path=${["measurement", "modes"]} placeholder="those scanned" /></div>
    ${excluded.map((_, index) => html`<div class="row"><${RangeKey} label="Not judged" path=${["exclude", index, "range"]} placeholder="2.4 GHz to 2.5 GHz" />
      <${Key} label="Reason" path=${["exclude", index, "reason"]} /><${Remove} what="this band" onClick=${() => setKey(["exclude", index], null)} /></div>`)}
    ${waived.map((code) => html`<div class="row"><${Key} label=${`${code} is waived, because`} path=${["waive", code]} />
      <${Remove} what="this waiver" onClick=${() => setKey(["waive", code], null)} /></div>`)}
    <div class="row"><button onClick=${() => setKey(["exclude", excluded.length], { reason: "" })}>Exclude a band</button></div><//>`;
}

export const editText = () => keep("set-up text", { text: setup().text, sha256: setup().sha256 });

/** The foot of the side panel: which file this is, and whether it is saved. */
export function SetupFile() {
  const { name, text, is_unsaved, can_undo } = setup();
  const names = [...new Set([name, ...store.workbench.listing.setups])];
  const open = (chosen) => act("take", { names: [chosen || `${store.workbench.free_names.setup}.toml`] });
  return html`<div class="setup-file">
    <${Choice} aria-label="Set-up file" value=${name} options=${[...names, ["", "A new set-up"]]} onChoose=${open} />
    <span class=${is_unsaved ? "doubt" : "hint"}>${is_unsaved ? "not saved yet" : text ? "saved" : ""}</span>
    <button disabled=${!can_undo} onClick=${() => act("undo")}>Undo</button><button onClick=${editText}>Edit text</button></div>`;
}

export function SetupText() {
  const draft = kept("set-up text", null);
  const dialog = useRef();
  useLayoutEffect(() => void (draft && dialog.current.showModal()), [Boolean(draft)]);
  if (!draft) return null;
  async function apply() {
    const answer = await act("set_setup_text", { text: draft.text, sha256: draft.sha256 }, { showsError: false });
    const error = answer.error ?? setup().error;
    keep("set-up text", error ? { ...draft, error, sha256: answer.error ? draft.sha256 : setup().sha256 } : null);
  }
  const numbers = draft.text.split("\n").map((_, index) => index + 1).join("\n");
  return html`<dialog ref=${dialog} onCancel=${(event) => event.preventDefault()}><h2>${setup().name}</h2>
    <div class="text"><pre aria-hidden="true">${numbers}</pre>
      <textarea aria-label="Text of the set-up" spellcheck=${false} wrap="off" value=${draft.text}
        onScroll=${(event) => (event.target.previousSibling.scrollTop = event.target.scrollTop)}
        onInput=${(event) => keep("set-up text", { ...draft, text: event.target.value })}></textarea></div>
    <${Problem} error=${draft.error} />
    <div class="row end"><button onClick=${() => keep("set-up text", null)}>Close</button><button class="primary" onClick=${apply}>Apply</button></div></dialog>`;
}
