// Wires the explorer's form to a worker that solves, in JupyterLab and on a static page alike.
import { draw, format } from "./chart.js";
import { defaults, parse, readLink, writeLink } from "./link.js";

// One request is solved at a time, and only the latest waits: stale moves are never solved.
function solver(source, show) {
  const url = URL.createObjectURL(new Blob([source], { type: "text/javascript" }));
  let worker = null, waiting = null, busy = false, patience;
  const stop = () => { worker?.terminate(); worker = null; busy = false; };
  const finish = (result) => {
    clearTimeout(patience);
    busy = false;
    show(result, waiting === null);
    if (waiting) send(waiting);
  };
  function send(request) {
    if (busy) {
      if (!waiting) patience = setTimeout(() => { stop(); send(waiting); }, 400);
      waiting = request;
      return;
    }
    worker ??= Object.assign(new Worker(url), {
      onmessage: ({ data }) => finish(data),
      onerror: () => { stop(); finish({ main: { failure: "The solver failed in this browser." } }); },
    });
    [waiting, busy] = [null, true];
    worker.postMessage(request);
  }
  return { send, close() { clearTimeout(patience); stop(); URL.revokeObjectURL(url); } };
}

function download(spec, { main, base, horizon }) {
  const runs = [["", main], [" (no control)", base]].filter(([, run]) => run?.curves);
  const steps = Math.min(...runs.map(([, run]) => run.steps)), names = [...spec.states, ...spec.controls];
  const header = runs.flatMap(([tag]) => names.map((name) => `"${name.replaceAll('"', '""')}${tag}"`));
  const rows = Array.from({ length: steps + 1 }, (_, k) => [horizon * k / steps,
    ...runs.flatMap(([, run]) => names.map((_, i) => run.curves[i][k * run.steps / steps]))]);
  const file = new Blob([[["t", ...header], ...rows].join("\n") + "\n"], { type: "text/csv" });
  const link = Object.assign(document.createElement("a"), { download: `${spec.name}.csv` });
  link.href = URL.createObjectURL(file);
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 10000);
}

function paint(root, spec, { main, base, horizon }) {
  root.querySelectorAll(".eb-chart svg").forEach((svg, i) => {
    const { curves, log, control } = spec.panels[i];
    const lines = [control ? null : base, main].flatMap((run, solid) => (run?.curves ? curves : [])
      .map(({ index, colour, muted, thin }) =>
        ({ y: run.curves[index], colour: solid ? colour : muted, dashed: !solid, thin })));
    draw(svg, lines, horizon ?? 1, log, spec.time);
  });
  for (const cell of root.querySelectorAll("[data-readout]")) {
    const { readout, index, run: which } = cell.dataset, run = which === "base" ? base : main;
    const curve = run?.curves?.[index];
    const value = readout === "peak" ? curve?.reduce((a, b) => Math.max(a, b))
      : readout === "final" ? curve?.at(-1) : run?.[readout];
    cell.dataset.value = value ?? "";
    cell.textContent = format(value);
  }
}

// `changed` hears of each change that the reader makes. Returns the means to make others.
export function mount(root, spec, settings, changed) {
  const one = (selector) => root.querySelector(selector);
  const rows = [...root.querySelectorAll(".eb-slider")].map((row) => {
    const name = row.dataset.name, { low, high, log } = spec.sliders[name];
    const [to, from] = log ? [Math.log, Math.exp] : [Number, Number];
    const [range, box] = row.querySelectorAll("input");
    return {
      name, range, box,
      position: (x) => 200 * (to(Math.max(x, low)) - to(low)) / (to(high) - to(low)),
      value: (k) => (k === 0 ? low : k === 200 ? high
        : Number(from(to(low) + (to(high) - to(low)) * k / 200).toPrecision(4))),
    };
  });
  const switches = [...root.querySelectorAll("input[type=checkbox]")];
  let latest = null;
  const engine = solver(spec.worker, (result, current) => {
    paint(root, spec, result);
    if (!current) return;
    latest = result;
    const baseFailure = result.base?.failure && `Without control: ${result.base.failure}`;
    one(".eb-status").textContent = result.main.failure ?? baseFailure ?? "";
    one(".eb-download").disabled = Boolean(result.main.failure);
    root.dataset.steps = result.main.steps ?? "";
    root.dataset.state = result.main.failure ? "failed" : "ready";
  });
  function show(next) {
    settings = next;
    for (const { name, range, box, position } of rows) {
      range.value = position(settings.values[name]);
      range.setAttribute("aria-valuetext", format(settings.values[name]));
      box.value = Number(settings.values[name].toPrecision(12));
      box.removeAttribute("aria-invalid");
    }
    for (const box of switches) box.checked = settings.active.includes(box.value);
    root.querySelectorAll("[data-preset]").forEach((button, i) => button.setAttribute("aria-pressed",
      Object.entries(spec.presets[i].values).every(([name, x]) => settings.values[name] === x)
      && String(spec.presets[i].active) === String(settings.active)));
    one(".eb-download").disabled = true;
    root.dataset.state = "busy";
    engine.send(settings);
  }
  function change(part) {
    one(".eb-notice").textContent = "";
    show({ ...settings, ...part });
    changed(settings);
  }
  for (const { name, range, box, value } of rows) {
    const set = (x) => change({ values: { ...settings.values, [name]: x } });
    range.oninput = () => set(value(Number(range.value)));
    box.onchange = () => {
      const x = parse(spec, name, box.value.replace("−", "-"));
      if (x !== null) return set(x);
      box.setAttribute("aria-invalid", "true");
      const kind = name === "horizon" ? "positive " : ["non-positive ", "", "non-negative "][spec.signs[name] + 1];
      one(".eb-notice").textContent = `${name} needs a ${kind}number, with a point for decimals. It stays at ${format(settings.values[name])}.`;
    };
  }
  for (const box of switches) {
    box.onchange = () => change({ active: switches.filter((x) => x.checked).map((x) => x.value) });
  }
  root.querySelectorAll("[data-preset]").forEach((button, i) => { button.onclick = () => change(spec.presets[i]); });
  one(".eb-reset").onclick = () => change(defaults(spec));
  one(".eb-download").onclick = () => download(spec, latest);
  show(settings);
  root.classList.add("eb-mounted");
  return { show, close: engine.close };
}

export function mountOnPage(root, spec) {
  const { settings, notice } = readLink(spec, location.search);
  let timer;
  mount(root, spec, settings, (now) => {
    clearTimeout(timer); // browsers limit how often the address may change
    timer = setTimeout(() => history.replaceState(null, "", writeLink(spec, now, location.href)), 100);
  });
  root.querySelector(".eb-notice").textContent = notice;
}

export default {
  render({ model, el }) {
    el.innerHTML = model.get("_html");
    const read = () => ({ values: model.get("values"), active: model.get("active") });
    let own = false;
    const view = mount(el.querySelector(".epibook-explorer"), model.get("_spec"), read(), (now) => {
      own = true;
      model.set("values", now.values);
      model.set("active", now.active);
      model.save_changes();
      own = false;
    });
    for (const name of ["values", "active"]) model.on(`change:${name}`, () => own || view.show(read()));
    return view.close;
  },
};
