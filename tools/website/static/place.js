// Keeps the reader's place in a page that `epibook.js` prepares piece by piece.
/* global all, typeset, unset, watchPage */

const isShown = (x) => x.checkVisibility?.({ contentVisibilityAuto: true }) ?? true;

// After a jump, as by Tab or Find, all that is in the window has yet to be laid out and set. A browser
// would hold the top of the window still, but the reader looks at its middle. So we hold that instead.
let held, lastScroll;
const depth = (x) => x.getBoundingClientRect().top + scrollY;

function hold(block) {
  held = block && { block, depth: depth(block) };
  lastScroll = scrollY;
  document.documentElement.style.overflowAnchor = block ? "none" : "";
}

function keepHeld() {
  if (!held) return;
  scrollBy({ top: depth(held.block) - held.depth, behavior: "instant" });
  hold(held.block);
}

function inTheMiddle() {
  const middle = (innerHeight + document.querySelector(".bd-header-article").offsetHeight) / 2;
  const block = all("h2, h3, p, tr, pre, img, summary, div.math, .epibook-explorer").find(
    (x) => isShown(x) && x.getBoundingClientRect().bottom > middle);
  return block?.getBoundingClientRect().top < innerHeight ? block.closest(".cell:has(.epibook-explorer)") ?? block : null;
}

function watchJumps() {
  let gliding = false; // under the wheel, a finger or a key such as Home. A scroll of ours would stop it.
  const glide = () => { gliding = true; hold(null); };
  addEventListener("wheel", glide, { passive: true });
  addEventListener("touchmove", glide, { passive: true });
  addEventListener("keydown", ({ key }) => {
    if (/^(Home|End|Page|Arrow| )/.test(key)) glide();
    else gliding = false;
  });
  addEventListener("scrollend", () => { gliding = false; });
  addEventListener("scroll", () => {
    const jumped = !gliding && scrollY > 0 && Math.abs(scrollY - lastScroll) > innerHeight / 2;
    if (scrollY !== lastScroll) hold(jumped ? inTheMiddle() : null);
  });
  for (const kind of ["click", "input", "hashchange"]) addEventListener(kind, () => hold(null), true);
  new ResizeObserver(keepHeld).observe(document.querySelector("article"));
}

// Setting a formula moves what follows it. So go to a place again until all that is near it is set.
async function arrive(go) {
  const isNear = (x) => {
    if (!isShown(x)) return false;
    const { top, bottom, height } = x.getBoundingClientRect();
    return height > 0 && bottom > -innerHeight && top < 1.5 * innerHeight;
  };
  for (let near = [null]; near.length;) {
    go();
    hold(null);
    await new Promise((done) => requestAnimationFrame(() => setTimeout(done))); // which shows a section
    await typeset(near = [...unset].filter(isNear));
  }
  go();
  hold(null);
}

// Typesetting moves everything, so the browser cannot itself return to the reader's place.
// That place is a block of the page, how far down the window it was, and the folds that were open.
const BLOCKS = "section > :not(section)", placeKey = () => `epibook:${location.pathname}${location.hash}`;

function notePlace() {
  const blocks = all(BLOCKS), index = blocks.findIndex((x) => isShown(x) && x.getBoundingClientRect().bottom > 0);
  const place = { index, top: blocks[index]?.getBoundingClientRect().top, open: all("details").map((x) => x.open) };
  try {
    sessionStorage.setItem(placeKey(), JSON.stringify(place));
  } catch {
    // A browser may forbid storage. The address's section is then the best that we have.
  }
}

function earlierPlace() {
  if (!["reload", "back_forward"].includes(performance.getEntriesByType("navigation")[0]?.type)) return null;
  try {
    return JSON.parse(sessionStorage.getItem(placeKey()));
  } catch {
    return null;
  }
}

// Mark the words that a search found in a section, and take them out of the address.
function markWords(section) {
  const address = new URL(location), words = address.searchParams.get("mark")?.toLowerCase().split(" ");
  if (!words || !section) return;
  address.searchParams.delete("mark");
  history.replaceState(null, "", address);
  const walker = document.createTreeWalker(section, NodeFilter.SHOW_TEXT), texts = [];
  while (walker.nextNode()) texts.push(walker.currentNode);
  for (const text of texts.filter((x) => !x.parentNode.closest(".math, details.solution, pre, script, style, .epibook-explorer"))) {
    text.replaceWith(...text.data.split(/([\p{L}\p{N}_]+)/u).map((piece) => (
      piece && words.includes(piece.toLowerCase()) ? Object.assign(document.createElement("mark"), { textContent: piece }) : piece)));
  }
  section.normalize();
}

function addressed() {
  const id = location.hash.slice(1);
  return document.getElementById(id) ?? all(".epibook [id]").find((x) => x.id.toLowerCase() === id.toLowerCase());
}

function goToTarget() {
  const target = addressed();
  if (!target) return;
  target.open = true;
  target.scrollIntoView({ behavior: "instant" });
  // A search's word may lie far down its section.
  const word = target.querySelector(":scope > p > :is(strong, em) mark") ?? target.querySelector("mark");
  if (word?.getBoundingClientRect().bottom > innerHeight) word.scrollIntoView({ behavior: "instant", block: "center" });
}

addEventListener("load", async () => {
  if (!document.querySelector("article")) return;
  const place = earlierPlace();
  await window.MathJax?.startup?.promise;
  if (place) all("details").forEach((fold, i) => { fold.open = place.open[i]; });
  const block = place && all(BLOCKS)[place.index];
  markWords(addressed());
  await arrive(block ? () => scrollBy({ top: block.getBoundingClientRect().top - place.top, behavior: "instant" }) : goToTarget);
  watchPage();
  watchJumps();
  addEventListener("pagehide", notePlace);
  document.addEventListener("click", ({ target }) => {
    const link = target.closest?.("a[href]");
    if (link?.hash && link.pathname === location.pathname) setTimeout(arrive, 0, goToTarget);
  });
  document.documentElement.dataset.typeset = "done";
});
