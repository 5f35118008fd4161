/* exported watchPage */

// A line may break after an equation, which would leave its comma at the start of the next.
function keepPunctuation(formulas) {
  for (const box of formulas.filter((x) => x.matches("span"))) {
    const next = box.nextSibling;
    const marks = next?.nodeType === Node.TEXT_NODE && next.data.match(/^[,.;:?)]+/);
    if (!marks) continue;
    next.splitText(marks[0].length);
    const both = Object.assign(document.createElement("span"), { style: "white-space: nowrap" });
    box.before(both);
    both.append(box, next);
  }
}

// The next two functions measure everything before they change anything, since each
// measurement after a change lays the whole page out again.

const all = (selector) => [...document.querySelectorAll(`article :is(${selector})`)];
const overflows = (box) => box.scrollWidth > box.clientWidth + 2;

// MathJax does not break lines. On a narrow screen an equation shrinks as far as stays legible.
// Paper cannot scroll, so there it shrinks as far as it must.
function fitEquations(boxes) {
  const least = matchMedia("print").matches ? 0.3 : 0.6;
  for (const box of boxes) box.style.removeProperty("--fit");
  for (const [box, scale] of boxes.map((x) => [x, x.clientWidth / x.scrollWidth])) {
    if (scale < 0.995) box.style.setProperty("--fit", Math.max(least, 0.97 * scale));
  }
}

// Whatever scrolls sideways says so, and is reachable by keyboard. Nothing else takes a stop.
const SCROLLERS = "div.math, p, li, pre, .eb-title, .eb-value, .eb-scroll, .eb-readouts, .eb-panels > div, .pst-scrollable-table-container";

function markScrollers(boxes) {
  const scrolls = (box) => overflows(box) && getComputedStyle(box).overflowX !== "visible";
  for (const [box, does] of boxes.map((x) => [x, scrolls(x)])) {
    box.classList.toggle("eb-scrolls", does);
    if (does) box.tabIndex = 0;
    else box.removeAttribute("tabindex");
  }
}

// Fit and mark what holds these formulas, or else the whole page.
function layOut(formulas) {
  const holding = (selector) => all(selector).filter((box) => !formulas || formulas.some((x) => box.contains(x)));
  fitEquations(holding("div.math, .eb-value:has(mjx-container)"));
  markScrollers(holding(SCROLLERS));
}

// A chapter has a thousand formulas, which would freeze a phone. Each is set when it comes near,
// and so is an explorer.
const unset = new Set(document.querySelectorAll(".math, .epibook-explorer"));
const isFormula = (x) => x.matches(".math");
const nearness = new IntersectionObserver(
  (seen) => typeset(seen.filter((x) => x.isIntersecting).map((x) => x.target)), { rootMargin: "100% 0px 50%" });
let typesetting = Promise.resolve();

function take(formulas) {
  for (const x of formulas) nearness.unobserve(x);
  return formulas.filter((x) => unset.delete(x));
}

function finish(formulas) {
  keepPunctuation(formulas);
  for (const x of formulas) x.querySelector("mjx-container")?.setAttribute("tabindex", -1);
  layOut(formulas);
}

function startExplorer(box) {
  const src = box.querySelector("[data-script]")?.dataset.script;
  return src && new Promise((done) => document.head.append(
    Object.assign(document.createElement("script"), { src, onload: done, onerror: done })));
}

function typeset(wanted) {
  const taken = take(wanted), formulas = taken.filter(isFormula);
  const started = taken.filter((x) => !isFormula(x)).map(startExplorer);
  typesetting = typesetting.then(async () => {
    if (formulas.length) {
      await window.MathJax.typesetPromise(formulas);
      await document.fonts.ready;
      finish(formulas);
    }
    if (!started.length) return;
    await Promise.all(started);
    for (const box of all(".eb-readouts")) new ResizeObserver(() => markScrollers([box])).observe(box.firstChild);
  });
  return typesetting;
}

// An address with settings is for an explorer, which may have to fill the window.
if (location.search) typeset([...unset].filter((x) => !isFormula(x)));

// From now on, prepare whatever comes near the window.
function watchPage() {
  const inSight = new IntersectionObserver((seen) => markScrollers(seen.filter((x) => x.isIntersecting).map((x) => x.target)));
  for (const box of all(SCROLLERS).filter((x) => !x.matches("p, li"))) inSight.observe(box);
  for (const x of unset) nearness.observe(x);
  addEventListener("resize", () => layOut());
  document.addEventListener("toggle", () => layOut(), true);
}

// For the PDF, and for whatever else reads the whole page.
window.epibookTypesetAll = () => {
  document.documentElement.dataset.whole = "";
  return typeset([...unset]).then(() => layOut());
};

// Paper is white, and has no folds to open. The code that only presents stays folded.
addEventListener("beforeprint", () => {
  const { dataset } = document.documentElement, { theme } = dataset, folds = all(".epibook details:not([open])");
  const formulas = take([...unset].filter(isFormula));
  dataset.theme = "light";
  window.MathJax?.typeset?.(formulas);
  finish(formulas);
  for (const fold of folds) fold.open = true;
  addEventListener("afterprint", () => {
    dataset.theme = theme;
    for (const fold of folds) fold.open = false;
  }, { once: true });
});
matchMedia("print").addEventListener("change", () => layOut());

// From a folder, a browser shows a notebook in place of saving it. A script may still load it.
document.addEventListener("click", (event) => {
  const link = event.target.closest?.("a.btn-download-source-button, a.eb-sheet");
  if (!link || location.protocol !== "file:") return;
  event.preventDefault();
  window.epibookSave = (text) => Object.assign(document.createElement("a"), {
    download: link.pathname.split("/").at(-1), href: URL.createObjectURL(new Blob([text], { type: "application/octet-stream" })),
  }).click();
  document.head.append(Object.assign(document.createElement("script"), { src: `${link.href}.js` }));
});

// On a narrow screen the contents are a dialog, which the theme leaves over the chosen section.
document.addEventListener("click", ({ target }) => target.closest?.("dialog a[href^='#']")?.closest("dialog").close());
