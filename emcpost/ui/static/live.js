// The screen for a live scan. The scan runs in the server; this page shows it and answers its questions.

import { band, Choice, CommandLine, Empty, frequency, Problem, Tabs, Text, Tick } from "./parts.js";
import { Spectrum } from "./plot.js";
import { Checks, Emissions, FileLinks, Findings, tabsOf, Verdict } from "./result.js";
import { act, ask, html, keep, kept, keptForm, store, useLayoutEffect, useState } from "./store.js";

const PACES = [[0, "as fast as it can"], [0.1, "ten times as fast"], [1, "real time"]];
const DEFAULTS = {
  simulated: false, address: "", vendor_visa: false, positioner_address: "", model: "rs-esr", positioner_model: "",
  scene: "conducted-fail", scene_setup: true, time_scale: 0.1, review: true, resume: false,
};

const clock = (seconds) => `${Math.floor(Math.ceil(seconds) / 60)}:${String(Math.ceil(seconds) % 60).padStart(2, "0")}`;

export function Instrument({ form, setForm, models }) {
  return html`<${Tabs} kind="switch" options=${[[false, "An instrument"], [true, "A simulated one"]]} value=${form.simulated} onChoose=${(simulated) => setForm({ simulated })} />
    <div class="fields">${form.simulated
      ? html`<${Choice} wide label="Model" value=${form.model} options=${Object.entries(models)} onChoose=${(model) => setForm({ model })} />`
      : html`<${Text} wide label="Address" placeholder="192.0.2.7, COM3 or a VISA address" value=${form.address} onInput=${(address) => setForm({ address })} />`}</div>
    ${!form.simulated && html`<${Tick} label="Use the vendor's VISA library" checked=${form.vendor_visa} onTick=${(vendor_visa) => setForm({ vendor_visa })} />`}`;
}

export function Question({ question }) {
  return html`<div class=${`question ${question.motion ? "motion" : ""}`} role="alert"><p>${question.text}</p>
    <button class="primary" onClick=${() => ask("answer", { question: question.id })}>${question.motion ? "The chamber is empty: move" : "Done, go on"}</button></div>`;
}

export function Live() {
  const job = store.jobs.live;
  const idle = html`<${Empty} title="Measure with a receiver"><p>The trace grows against the limit, and you are asked for each change at the bench. Every sweep is recorded as it arrives, so a stopped scan can go on.</p>
    <p class="hint">With no instrument at hand, choose a simulated one.</p><//>`;
  return html`<aside><${Form} isRunning=${job?.status === "running"} /></aside>
    <main>${job ? html`<${Scan} job=${job} key=${job.name} /><${CommandLine} command=${job.command} />` : idle}</main>`;
}

function Form({ isRunning }) {
  const { choices, workbench } = store;
  const [form, setForm] = keptForm("live", { ...DEFAULTS, name: isRunning ? store.jobs.live.name : workbench.free_names.run });
  const [error, setError] = useState(null);
  const { name, loaded } = workbench.setup;
  const set = (key) => (value) => setForm({ [key]: value });
  const chooseScene = (scene) => setForm({ scene, positioner_model: scene.startsWith("chamber") ? form.positioner_model || "ets-emcenter" : "" });
  async function start() {
    const [receiver, positioner] = form.simulated ? [form.model, form.positioner_model] : [form.address, form.positioner_address];
    const answer = await ask("start_scan", { form: { ...form, receiver, positioner } });
    setError(answer.error);
    if (!answer.error) setForm({ name: undefined, resume: false });
  }
  const ownSetup = html`<div class="fields"><${Choice} wide label="Set-up" value=${name} options=${workbench.listing.setups} onChoose=${(each) => act("take", { names: [each] })} /></div>
    <p class=${loaded ? "hint" : "doubt"}>${loaded ? [loaded.limit, band(loaded.range_hz), loaded.positions.join(", ")].filter(Boolean).join(" · ") : "It is not ready. "}
      ${" "}<button class="link" onClick=${() => keep("screen", "budget")}>${loaded ? "Change it" : "Choose a limit and a chain"}</button></p>`;
  return html`<div class="scroll"><fieldset disabled=${isRunning}>
    <section><h3>Receiver</h3><${Instrument} form=${form} setForm=${setForm} models=${choices.receivers} />
      ${form.simulated && html`<div class="fields"><${Choice} label="Scene" value=${form.scene} options=${Object.keys(choices.scenes)} onChoose=${chooseScene} />
        <${Choice} label="Pace" value=${form.time_scale} options=${PACES} onChoose=${set("time_scale")} /></div><p class="hint">${choices.scenes[form.scene]}</p>`}</section>
    <section><h3>Mast and turntable</h3><div class="fields">${form.simulated
      ? html`<${Choice} wide label="Controller" value=${form.positioner_model} options=${[["", "none"], ...Object.entries(choices.positioners)]} onChoose=${set("positioner_model")} />`
      : html`<${Text} wide label="Controller" placeholder="none; or its address, or manual" value=${form.positioner_address} onInput=${set("positioner_address")} />`}</div></section>
    <section><h3>Test</h3>
      ${form.simulated && html`<${Tick} label="Judge by the scene's own set-up" checked=${form.scene_setup} onTick=${set("scene_setup")} />`}
      ${!(form.simulated && form.scene_setup) && ownSetup}
      <div class="fields"><${Text} wide label="Name of the record and its report" value=${form.name} onInput=${set("name")} /></div>
      <${Tick} label="Let me review the list of final readings" checked=${form.review} onTick=${set("review")} />
      <${Tick} label="Finish the interrupted scan of this name" checked=${form.resume} onTick=${set("resume")} /></section></fieldset></div>
    <div class="start"><${Problem} error=${error} /><button class="primary" disabled=${isRunning} onClick=${start}>Start the scan</button></div>`;
}

function Scan({ job }) {
  const { result, question } = job;
  const [view, setView] = useState(null);
  const review = reviewOf(question);
  const tab = kept("live tab", "findings");
  const panels = result && {
    findings: html`<${Findings} findings=${result.findings} />`,
    emissions: html`<${Emissions} result=${result} onView=${setView} />`,
    checks: html`<${Checks} result=${result} />`,
    report: job.files ? html`<p class="written">The record is ${job.name}.emc, and the report is in the folder ${job.name}.</p><${FileLinks} names=${job.files} />
      ${job.notices.map((text) => html`<p class="doubt">${text}</p>`)}` : html`<p class="hint">${job.error ? "The report was not written." : "Writing the report…"}</p>`,
  };
  return html`${result ? html`<${Verdict} result=${result} onChecks=${() => keep("live tab", "checks")} />` : html`<${Progress} job=${job} />`}
    <${Problem} error=${job.error} />${question && !review && html`<${Question} question=${question} />`}
    <${Spectrum} route="live_spectrum" revision=${job.drawn} view=${view} onView=${setView} isSimulated=${job.request.simulated} excluded=${result?.excluded}
      lines=${review?.wanted} onPick=${review && ((hz) => review.add([hz]))} onHarmonics=${review?.add} />
    ${review && html`<${Review} question=${question} review=${review} />`}
    ${result && html`<div class="panel"><${Tabs} options=${[...tabsOf(result), ["report", "Report"]]} value=${tab} onChoose=${(each) => keep("live tab", each)} />
      <div class="scroll">${panels[tab]}</div></div>`}`;
}

function stateWords(job) {
  if (job.status !== "running") return job.status === "stopped" ? "Stopped" : "Error";
  if (job.is_stopping) return "Stopping";
  return job.question ? "Your turn" : job.is_paused ? "Paused" : "Measuring";
}

function Progress({ job }) {
  const { progress, status } = job;
  const [error, setError] = useState(null);
  useLayoutEffect(() => setError(null), [status]);
  const resume = async () => setError((await ask("start_scan", { form: { ...job.request, resume: true } })).error);
  const isRunning = status === "running";
  const outcome = job.can_resume ? `Every finished sweep is in ${job.name}.emc` : "Nothing was measured";
  const figure = (words, value) => html`<div class="gauge"><strong>${value}</strong><small>${words}</small></div>`;
  return html`<div class=${`verdict ${isRunning ? "neutral" : "halted"}`} role="status"><div class="word">${stateWords(job)}</div>
    <div class="why"><strong>${isRunning ? (progress?.text ?? job.estimate ?? "Connecting…") : outcome}</strong>
      ${isRunning && html`<progress value=${progress?.done_s ?? 0} max=${progress ? progress.done_s + progress.left_s || 1 : 1}></progress>`}</div>
    ${progress?.azimuth_deg != null && figure("table", `${progress.azimuth_deg.toFixed(0)}°`)}
    ${progress?.height_m != null && figure("mast", `${progress.height_m.toFixed(2)} m`)}
    ${isRunning && progress && figure("left", clock(progress.left_s))}
    ${isRunning && html`<button onClick=${() => ask("pause", { paused: !job.is_paused })}>${job.is_paused ? "Go on" : "Pause"}</button>
      <button class="stop" onClick=${() => ask("stop")}>Stop</button>`}
    ${!isRunning && job.can_resume && html`<button class="primary" onClick=${resume}>Resume</button>`}</div><${Problem} error=${error} />`;
}

/** The list of final readings as the user has changed it, or null if the scan is not asking for it. */
function reviewOf(question) {
  if (!question?.finals) return null;
  const [{ added, dropped }, change] = keptForm(`review ${question.id}`, { added: [], dropped: [] });
  const planned = question.finals.map((each) => each.frequency_hz);
  const rows = [...question.finals, ...added.map((hz) => ({ frequency_hz: hz, isAdded: true }))].sort((one, other) => one.frequency_hz - other.frequency_hz);
  return {
    rows,
    wanted: rows.map((row) => row.frequency_hz).filter((hz) => !dropped.includes(hz)),
    add: (list) => change({ added: [...new Set([...added, ...list])].filter((hz) => !planned.includes(hz)), dropped: dropped.filter((hz) => !list.includes(hz)) }),
    drop: (hz) => change({ dropped: [...dropped, hz] }),
  };
}

function Review({ question, review }) {
  const [typed, setTyped] = [kept("added final", ""), (text) => keep("added final", text)];
  const [error, setError] = useState(null);
  const isWanted = (row) => review.wanted.includes(row.frequency_hz);
  const lost = review.rows.filter((row) => row.needed && !isWanted(row));
  async function add() {
    const answer = await ask("final_frequency", { typed });
    setError(answer.error);
    if (answer.error) return;
    review.add([answer.frequency_hz]);
    setTyped("");
  }
  return html`<div class="panel review"><h3>Final readings${question.position && ` on ${question.position}`}<small>Click a peak to add it.</small></h3>
    <div class="scroll"><div class="beside"><div class="finals">${review.rows.map(
      (row) => html`<${Tick} key=${row.frequency_hz} checked=${isWanted(row)} onTick=${(isOn) => (isOn ? review.add([row.frequency_hz]) : review.drop(row.frequency_hz))}
        label=${html`${frequency(row.frequency_hz)} <small>${row.needed ? "needed" : row.isAdded ? "added" : ""}</small>`} />`,
    )}${!review.rows.length && html`<p class="hint">The prescan needs none.</p>`}</div>
    <div class="actions"><div class="row"><input type="text" aria-label="Another frequency" placeholder="Another: 1.5 MHz" value=${typed}
        onInput=${(event) => setTyped(event.target.value)} onKeyDown=${(event) => event.key === "Enter" && add()} /><button onClick=${add}>Add</button></div>
      <${Problem} error=${error} />
      ${lost.length > 0 && html`<p class="doubt" role="alert">Without ${lost.map((row) => frequency(row.frequency_hz)).join(", ")} there can be no PASS.</p>`}
      <button class="primary" onClick=${() => ask("answer", { question: question.id, frequencies_hz: review.wanted })}>Take the final readings</button></div></div></div></div>`;
}
