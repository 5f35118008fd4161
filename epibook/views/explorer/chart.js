// Line charts in SVG, and numbers as people write them.

export function format(x, figures = 4) {
  const size = Math.abs(x);
  if (!Number.isFinite(x)) return "–";
  const text = size >= 1e9 || (size > 0 && size < 1e-4)
    ? x.toExponential(figures - 1).replace(/\.?0*e\+?/, "e")
    : x.toLocaleString("en-US", size >= 10 ** (figures - 1)
      ? { maximumFractionDigits: 0 } : { maximumSignificantDigits: figures });
  return text.replaceAll("-", "−");
}

function ticks(low, high, count) {
  const rough = (high - low) / count, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.ceil(low / step - 1e-9);
  const length = Math.floor(high / step + 1e-9) - first + 1;
  return Array.from({ length }, (_, i) => (first + i) * step + 0);
}

// Each line is {y, colour, dashed, thin}, its values evenly spaced from time 0 to the horizon.
export function draw(svg, lines, horizon, log, time) {
  const [width, height, left, right, top, bottom] = [340, 215, 70, 318, 8, 178];
  const scaled = lines.map(({ y }) => (log ? y.map(Math.log10) : y));
  let low = log ? Infinity : 0, high = log ? -Infinity : 0;
  for (const y of scaled.flatMap((curve) => Array.from(curve)).filter(Number.isFinite)) {
    low = Math.min(low, y);
    high = Math.max(high, y);
  }
  if (log) [low, high] = high >= low ? [Math.floor(Math.max(low, high - 8)), Math.ceil(high)] : [0, 1];
  if (!(high - low > 1e-300)) high = low + 1;
  const px = (t) => (left + (right - left) * t / horizon).toFixed(1);
  const py = (y) => (bottom - (bottom - top) * (Math.max(y, low) - low) / (high - low)).toFixed(1);
  const marks = ticks(low, high, 5).filter((y) => !log || Number.isInteger(y));
  const parts = [
    ...marks.map((y) => `<path class="eb-grid" d="M${left} ${py(y)}H${right}"/>
      <text x="${left - 5}" y="${py(y)}" dy="4" text-anchor="end">${format(log ? 10 ** y : y, 3)}</text>`),
    ...ticks(0, horizon, 5).map((t) =>
      `<text x="${px(t)}" y="${bottom + 15}" text-anchor="middle">${format(t, 3)}</text>`),
    `<text x="${(left + right) / 2}" y="${height - 4}" text-anchor="middle"></text>`,
    ...lines.map(({ colour, dashed, thin }, i) => {
      const y = scaled[i], stride = Math.ceil(y.length / 801), points = [];
      for (let k = 0; k < y.length; k += stride) {
        if (y[k] < Infinity) points.push(`${px(horizon * k / (y.length - 1))} ${py(y[k])}`);
      }
      const dashes = dashed ? 'stroke-dasharray="6 4"' : "";
      return `<path class="eb-line" stroke="${colour}" ${dashes}
        stroke-width="${thin ? 1.2 : 2.6}" d="M${points.join("L") || "0 0"}"/>`;
    }),
  ];
  svg.setAttribute("viewBox", `0 0 ${width} ${height}`);
  svg.innerHTML = parts.join("");
  svg.querySelector("text:last-of-type").textContent = time;
}
