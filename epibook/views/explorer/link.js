// Settings in the page's address. This is a stored format: the reference page on links
// describes it, and a link of any earlier version must go on opening.

const VERSION = "1";

// Return the number that `text` spells, if that setting may take it; otherwise null.
export function parse(spec, name, text) {
  const decimal = /^\s*[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?\s*$/i;
  if (!Object.hasOwn(spec.defaults, name) || !decimal.test(text)) return null;
  const x = Number(text);
  const wrongSign = x * spec.signs[name] < 0 || (name === "horizon" && x === 0);
  return Number.isFinite(x) && !wrongSign ? x : null;
}

export function defaults(spec) {
  return { values: { ...spec.defaults }, active: [...spec.controls] };
}

// Return the settings in an address's query, and a notice if they had to be set aside.
export function readLink(spec, search) {
  const query = new URLSearchParams(search), prefix = `${spec.name}.`, settings = defaults(spec);
  const refuse = (why) => ({
    settings: defaults(spec),
    notice: `This link's settings could not be read (${why.slice(0, 80)}). These are the defaults.`,
  });
  for (const [key, text] of query) {
    if (!key.startsWith(prefix)) continue;
    if (query.get("epibook") !== VERSION) return refuse(`version ${query.get("epibook") ?? "missing"}`);
    const name = key.slice(prefix.length), value = parse(spec, name, text);
    if (query.getAll(key).length > 1) return refuse(`${name} is given twice`);
    if (spec.controls.includes(name) && text === "off") {
      settings.active = settings.active.filter((control) => control !== name);
    } else if (value === null) return refuse(`${name} = ${text}`);
    else settings.values[name] = value;
  }
  const empty = query.has("epibook") && ![...query.keys()].some((key) => key.includes("."));
  return empty ? refuse("it holds none") : { settings, notice: "" };
}

export function writeLink(spec, { values, active }, address) {
  const url = new URL(address), query = url.searchParams, prefix = `${spec.name}.`;
  for (const key of [...query.keys()]) if (key.startsWith(prefix)) query.delete(key);
  query.set("epibook", VERSION);
  for (const [name, value] of Object.entries(values)) {
    if (name in spec.sliders || value !== spec.defaults[name]) query.set(prefix + name, value);
  }
  for (const name of spec.controls) if (!active.includes(name)) query.set(prefix + name, "off");
  url.hash = `explorer-${spec.name}`;
  return url.href;
}
