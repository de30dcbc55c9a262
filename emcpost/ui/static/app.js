// The frame of the page: the screens, dropped files, and what goes wrong outside a form.

import { Budget, Cable } from "./bench.js";
import { Live } from "./live.js";
import { Problem, Remove, Tabs } from "./parts.js";
import { Saved } from "./saved.js";
import { SetupText } from "./setup.js";
import { act, ask, html, keep, kept, onChange, store, takeFiles, update, useState, watchJobs } from "./store.js";

const SCREENS = { saved: ["Saved scans", Saved], budget: ["Budget", Budget], cable: ["Cable", Cable], live: ["Live", Live] };

function App() {
  const [, setCount] = useState(0);
  onChange(() => setCount((count) => count + 1));
  const running = ["live", "cable"].find((kind) => store.jobs[kind]?.status === "running");
  const screen = kept("screen", running ?? "saved");
  const tabs = Object.entries(SCREENS).map(([key, [words]]) => [key, words, key === running && (store.jobs[key].question ? "your turn" : "running")]);
  const isReady = store.workbench && store.choices?.kinds;
  return html`<nav><img src="static/icon.svg" alt="" /><h1>emcpost</h1>
      <${Tabs} kind="screens" options=${tabs} value=${screen} onChoose=${(each) => keep("screen", each)} />
      <span class="folder" title="The folder that the workbench works in">${store.workbench?.folder}</span>
      ${running && running !== screen && html`<button class="stop" onClick=${() => ask("stop")}>Stop</button>`}</nav>
    ${store.isLost && html`<div class="lost" role="alert">The workbench does not answer. Start emcpost ui again, and open the address that it prints.</div>`}
    <div class="screen" aria-busy=${store.waiting > 0}>${isReady && html`<${SCREENS[screen][1]} />`}</div>
    ${isReady && html`<${SetupText} />`}
    ${store.error && html`<div class="toast"><${Problem} error=${store.error} /><${Remove} what="this message" onClick=${() => update({ error: null })} /></div>`}`;
}

function acceptDrops() {
  addEventListener("dragover", (event) => {
    event.preventDefault();
    document.body.classList.toggle("dropping", event.dataTransfer.types.includes("Files"));
  });
  addEventListener("dragleave", (event) => event.relatedTarget || document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    event.preventDefault();
    document.body.classList.remove("dropping");
    if (!event.dataTransfer.files.length) return;
    keep("screen", "saved");
    takeFiles([...event.dataTransfer.files]);
  });
}

preact.render(html`<${App} />`, document.body);
acceptDrops();
addEventListener("focus", () => act("look")); // a file may have been changed in another program
act("look");
watchJobs();
update({ choices: await ask("choices") });
