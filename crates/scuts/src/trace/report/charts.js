// Elements and charts. Text always goes in as text nodes, never as markup.

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(2)) if (child !== null && child !== false && child !== undefined) node.append(child);
  return node;
}
const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const note = (text) => html("p", { class: "note" }, text);

const isNumber = (value) => typeof value === "number" && Number.isFinite(value);
function number(value, digits = 8) {
  if (!isNumber(value)) return "–";
  if (value !== 0 && (Math.abs(value) < 1e-4 || Math.abs(value) >= 1e12)) return value.toExponential(2);
  return value.toLocaleString("en-US", { maximumSignificantDigits: digits });
}
const seconds = (value) => (value < 1 ? `${number(1000 * value, 3)} ms` : `${number(value, 3)} s`);
const percent = (share) => (isNumber(share) ? `${number(100 * share, 2)}%` : "–");
const gapOf = (objective, bound) =>
  isNumber(objective) && isNumber(bound) ? Math.abs(objective - bound) / Math.max(Math.abs(objective), 1e-10) : null;

/** The least and the greatest of some numbers, moved apart if they are the same. */
function extent(values) {
  let [low, high] = [Infinity, -Infinity];
  for (const value of values) if (isNumber(value)) [low, high] = [Math.min(low, value), Math.max(high, value)];
  if (low > high) return [0, 1];
  const margin = high - low > 1e-9 * Math.abs(high) ? 0 : Math.max(1e-3 * Math.abs(high), 1e-6);
  return [low - margin, high + margin];
}

/** About `count` round numbers within a range. */
function ticks([low, high], count) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = power * ([1, 2, 5].find((factor) => (high - low) / (factor * power) <= count + 1) ?? 10);
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step + 0);
}

const legend = (entries) =>
  html("div", { class: "legend" },
    entries.map(([colour, text]) => html("span", {}, html("i", { style: `background:${colour}` }), text)));

/** Step lines over time. A series has `points` as [time, value], a `colour`, and maybe `dashed` and `marks`. */
function timeChart(series, range, end, { label = (value) => number(value, 7), yTicks = ticks(range, 5), logTime } = {}) {
  const [width, height, left, right, top, bottom] = [620, 250, 74, 22, 8, 24];
  const start = extent(series.flatMap((line) => line.points.map((point) => point[0])).filter((time) => time > 0))[0];
  const place = logTime ? (time) => Math.log(Math.max(time, start) / start) / Math.log(end / start) : (time) => time / end;
  const x = (time) => left + (width - left - right) * place(time);
  const y = (value) => {
    const share = (range[1] - value) / (range[1] - range[0]);
    return top + (height - top - bottom) * Math.min(1, Math.max(0, share));
  };
  const decades = Array.from({ length: 12 }, (_, index) => 10 ** (index - 5));
  const xTicks = logTime ? decades.filter((time) => time >= start && time <= end) : ticks([0, end], 6);
  const path = (points) =>
    points.map(([time, value], index) => (index ? `H${x(time)}V${y(value)}` : `M${x(time)},${y(value)}`)).join("");
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" },
    yTicks.map((value) => [
      svg("line", { x1: left, x2: width - right, y1: y(value), y2: y(value), stroke: "#e9ecf1" }),
      svg("text", { x: left - 8, y: y(value) + 4, "text-anchor": "end" }, label(value)),
    ]),
    xTicks.map((time) => svg("text", { x: x(time), y: height - 5, "text-anchor": "middle" }, time ? seconds(time) : "0")),
    series.map((line) => [
      svg("path", {
        d: path(line.points), fill: "none", stroke: line.colour, "stroke-width": 2.2,
        "stroke-dasharray": line.dashed ? "5 3" : "none", "stroke-linejoin": "round",
      }),
      ...(line.marks ?? []).slice(-500).map(([time, value, text]) =>
        svg("circle", { cx: x(time), cy: y(value), r: 3.8, fill: line.colour, stroke: "#fff" }, svg("title", {}, text))),
    ]));
}

/** Horizontal bars from [name, value, text], on a scale that ends at `most`. */
const bars = (rows, colour, most) =>
  html("div", { class: "bars" }, rows.map(([name, value, text]) => [
    html("span", { class: "name", title: name }, name),
    html("div", {}, html("div", { class: "bar", style: `width:${(100 * value) / most}%;background:${colour}` })),
    html("span", { class: "value" }, text),
  ]));

/** The histogram of a `scenario_costs` event, with its mean. */
function histogram(costs, colour) {
  const [width, height, side, top, bottom] = [400, 120, 8, 18, 20];
  const [most, step] = [Math.max(...costs.histogram), (width - 2 * side) / costs.histogram.length];
  const mean = side + (width - 2 * side) * (costs.max > costs.min ? (costs.mean - costs.min) / (costs.max - costs.min) : 0.5);
  return svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img" },
    costs.histogram.map((share, bin) => {
      const tall = ((height - top - bottom) * share) / most;
      return svg("rect", { x: side + bin * step, y: height - bottom - tall, width: step - 1.5, height: tall, rx: 1.5, fill: colour },
        svg("title", {}, `probability ${percent(share)}`));
    }),
    svg("line", { x1: mean, x2: mean, y1: top - 3, y2: height - bottom, stroke: "#1b2430", "stroke-dasharray": "3 2" }),
    svg("text", { x: Math.min(width - 60, Math.max(60, mean)), y: 11, "text-anchor": "middle" }, `mean ${number(costs.mean, 6)}`),
    svg("text", { x: side, y: height - 4 }, number(costs.min, 6)),
    svg("text", { x: width - side, y: height - 4, "text-anchor": "end" }, number(costs.max, 6)));
}
