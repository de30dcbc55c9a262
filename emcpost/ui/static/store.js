// What the page knows, and how it asks the server. Preact writes every value as text, so users' text stays text.

export const html = htm.bind(preact.h);
export const { useLayoutEffect, useRef, useState } = preactHooks;

const LOST = "The workbench does not answer. If you ended it, start `emcpost ui` again and open the new address.";
const RETRY_MS = 1000;

export const store = { workbench: null, choices: null, jobs: {}, error: null, waiting: 0, isLost: false, isStale: false };
let redraw = () => {};
let queue = Promise.resolve();

export function onChange(listener) {
  redraw = listener;
}

export function update(changes) {
  Object.assign(store, changes);
  redraw();
}

/** Resolves to the server's answer, which has `error` if the input was bad. `body` is an object or a file. */
export async function ask(route, body = {}) {
  const sent = body instanceof Blob ? { body } : { body: JSON.stringify(body), headers: { "Content-Type": "application/json" } };
  try {
    return await (await fetch(`api/${route}`, { method: "POST", ...sent })).json();
  } catch {
    return { error: { text: LOST } };
  }
}

/** Changes the workbench. Changes go one by one, in the order in which they were made; `body` may be a function. */
export function act(route, body, { showsError = true } = {}) {
  update({ waiting: store.waiting + 1 });
  queue = queue.then(async () => {
    const answer = await ask(route, typeof body === "function" ? body() : body);
    // A look clears no message.
    const error = (showsError && answer.error) || (route === "look" ? store.error : null);
    update({ workbench: answer.workbench ?? store.workbench, error, waiting: store.waiting - 1, isStale: store.isStale && !answer.workbench });
    return answer;
  });
  return queue;
}

export const setKey = (path, value) => act("change_setup", { changes: [[path, value]] });

/** Copies files into the folder, and returns their names there. */
export async function upload(files) {
  const names = [];
  for (const file of files) {
    const most = store.choices.most_upload_mb;
    const tooLarge = { error: { text: `${file.name}: is larger than ${most} MB\nCopy it into the folder, and choose it there.` } };
    const answer = file.size > most * 1e6 ? tooLarge : await act(`upload?name=${encodeURIComponent(file.name)}`, file);
    if (answer.error) return { names, error: answer.error };
    names.push(answer.name);
  }
  return { names };
}

export async function takeFiles(files) {
  const { names, error } = await upload(files);
  await act("take", { names });
  if (error) update({ error });
}

/** Follows the measurements and the files for as long as the page is open. When it stops asking, no new motion starts. */
export async function watchJobs() {
  const isBusy = (jobs) => [jobs.live, jobs.cable].some((job) => job?.status === "running");
  addEventListener("pagehide", () => navigator.sendBeacon("api/leave"));
  for (;;) {
    const shown = store.workbench;
    const jobs = await ask("watch", { revision: store.jobs.revision ?? -1 });
    // A file has changed on disk. While a change of the page's own is under way, the marks prove nothing.
    if (!jobs.error && shown && shown === store.workbench && !store.waiting && jobs.files_mark !== shown.files_mark) {
      update({ isStale: true });
      act("look");
    }
    if (jobs.error) {
      update({ isLost: true });
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    } else if (isBusy(jobs) || jobs.revision !== store.jobs.revision || store.isLost) {
      if (isBusy(store.jobs) && !isBusy(jobs)) act("look");
      update({ jobs, isLost: false });
    }
  }
}

/** What was typed or opened, kept through a reload. The base address makes it that of this workbench alone. */
export function kept(name, fallback) {
  return JSON.parse(sessionStorage.getItem(document.baseURI + name)) ?? fallback;
}

export function keep(name, value) {
  sessionStorage.setItem(document.baseURI + name, JSON.stringify(value));
  redraw();
}

/** A form that is kept: its values, and a function that changes some of them. */
export function keptForm(name, defaults) {
  return [{ ...defaults, ...kept(name, {}) }, (changes) => keep(name, { ...kept(name, {}), ...changes })];
}

/** The server's latest answer to a question, with its `key`. It is asked again when that changes, never twice at once. */
export function useAnswer(route, body, key) {
  const [answer, setAnswer] = useState(null);
  const asking = useRef({ isBusy: false, next: null }).current;

  async function askNext() {
    const question = asking.next;
    Object.assign(asking, { next: null, isBusy: true });
    setAnswer(question.route && { ...(await ask(question.route, question.body)), key: question.key });
    asking.isBusy = false;
    if (asking.next) askNext();
  }

  useLayoutEffect(() => {
    asking.next = { route, body, key };
    if (!asking.isBusy) askNext();
  }, [route, JSON.stringify(body), key]);
  return answer;
}
