// The search tree, on a canvas so that it stays quick with very many nodes.

const [PARENT, BOUND, FATE, TIME, SECONDS, BRANCHING] = [0, 1, 2, 3, 4, 5];
// In drawing order, the rarest last. The colours are told apart with any colour vision.
const FATES = new Map([
  ["branched", "#8a97a8"], ["pruned", "#56b4e9"], ["infeasible", "#e69f00"], ["postponed", "#cc79a7"],
  ["unbounded", "#1b2430"], ["failed", "#d55e00"], ["solution", "#009e73"],
]);
/** With more nodes than this in view, the edges are left out. */
const MOST_EDGES = 15000;

/** Each node's depth, and its place from 0 to 1 across the leaves. Parents come before their children. */
function layOut(nodes) {
  const [leaves, next, across, depths] = Array.from({ length: 4 }, () => new Float64Array(nodes.length));
  let [total, roots] = [0, 0];
  for (let id = nodes.length - 1; id >= 0; id--) {
    leaves[id] ||= 1;
    if (nodes[id][PARENT] === null) total += leaves[id];
    else leaves[nodes[id][PARENT]] += leaves[id];
  }
  nodes.forEach(([parent], id) => {
    next[id] = parent === null ? roots : next[parent];
    if (parent === null) roots += leaves[id];
    else [next[parent], depths[id]] = [next[parent] + leaves[id], depths[parent] + 1];
    across[id] = (next[id] + leaves[id] / 2) / total;
  });
  return { across, depths };
}

function describeBranching(run, [variable, scenario, lower, upper]) {
  const name = run.words[variable] + (scenario === null ? "" : ` in ${run.words[scenario]}`);
  if (lower === upper) return `${name} = ${lower}`;
  if (lower === null) return `${name} ≤ ${upper}`;
  return upper === null ? `${name} ≥ ${lower}` : `${lower} ≤ ${name} ≤ ${upper}`;
}

/** The ids from a node up to its root. */
function lineage(nodes, id) {
  const ids = [];
  for (let at = id; at !== null; at = nodes[at][PARENT]) ids.push(at);
  return ids;
}

function describeNode(run, id) {
  const [node, path] = [run.nodes[id], lineage(run.nodes, id)];
  const steps = path.map((at) => run.nodes[at][BRANCHING]).filter(Boolean);
  const shown = steps.slice(0, 12).reverse().map((step) => describeBranching(run, step)).join(" → ");
  const origin = node[PARENT] === null ? "the root" : `depth ${path.length - 1}, child of ${node[PARENT]}`;
  return [
    html("b", {}, `Node ${id}: ${run.words[node[FATE]]}`),
    ` · ${origin} · bound ${number(node[BOUND])} · took ${seconds(node[SECONDS])}, done at ${seconds(node[TIME])}`,
    html("p", {}, steps.length > 12 ? `… → ${shown}` : shown),
  ];
}

function treePanel(run) {
  const { nodes } = run;
  const title = html("h2", {}, `Search tree of ${run.label}`);
  if (!nodes.length) return html("section", {}, title, note("No node was solved."));
  const { across, depths } = layOut(nodes);
  const byFate = new Map([...FATES.keys()].map((fate) => [fate, []]));
  nodes.forEach((node, id) => {
    const fate = run.words[node[FATE]];
    if (!byFate.has(fate)) byFate.set(fate, []);
    byFate.get(fate).push(id);
  });
  const colourOf = (fate) => FATES.get(fate) ?? "#1b2430";
  const canvas = html("canvas", { role: "img", "aria-label": `${nodes.length} nodes` });
  const details = html("div", { class: "details", "aria-live": "polite" },
    html("p", {}, "Click a node for its details. Scroll to zoom, and drag to move."));
  const picker = html("input", { type: "number", min: 0, max: nodes.length - 1 });
  const axis = html("select", {}, html("option", {}, "depth"), html("option", {}, "bound"));
  const reset = html("button", {}, "Whole tree");
  const [left, margin] = [70, 12];
  let [from, span, selected, drag, isDue, heights, range] = [0, 1, null, null, false];
  let [width, height] = [0, 0];
  const x = (id) => left + ((width - left - margin) * (across[id] - from)) / span;
  const level = (value) => margin + ((height - 2 * margin) * (value - range[0])) / (range[1] - range[0]);
  const y = (id) => level(heights[id]);

  function setAxis() {
    // A node without a bound, such as an infeasible one, stands at its parent's height.
    heights = axis.value === "depth" ? depths : new Float64Array(nodes.length);
    if (heights !== depths) nodes.forEach(([parent, bound], id) => (heights[id] = isNumber(bound) ? run.sign * bound : heights[parent] ?? NaN));
    range = heights === depths ? [0, Math.max(1, extent(depths)[1])] : extent(heights);
    heights.forEach((value, id) => (heights[id] = isNumber(value) ? value : range[0]));
  }

  function drawAxis(pen) {
    pen.font = "12px system-ui, sans-serif";
    pen.textAlign = "right";
    for (const value of ticks(range, 5).filter((tick) => heights !== depths || Number.isInteger(tick))) {
      pen.fillStyle = "#eef0f4";
      pen.fillRect(left, level(value), width, 1);
      pen.fillStyle = "#5c6878";
      pen.fillText(heights === depths ? `depth ${value}` : number(run.sign * value + 0, 7), left - 10, level(value) + 4);
    }
  }

  function strokeEdges(pen, ids, colour, thickness) {
    pen.beginPath();
    for (const id of ids) {
      const parent = nodes[id][PARENT];
      if (parent !== null) pen.moveTo(x(parent), y(parent)), pen.lineTo(x(id), y(id));
    }
    [pen.strokeStyle, pen.lineWidth] = [colour, thickness];
    pen.stroke();
  }

  function draw() {
    isDue = false;
    [width, height] = [canvas.clientWidth, canvas.clientHeight];
    [canvas.width, canvas.height] = [width * devicePixelRatio, height * devicePixelRatio];
    const pen = canvas.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    drawAxis(pen);
    pen.beginPath();
    pen.rect(left - 6, 0, width, height);
    pen.clip();
    const isInView = (id) => across[id] >= from && across[id] <= from + span;
    const visible = [...byFate].map(([fate, ids]) => [fate, ids.filter(isInView)]);
    const count = visible.reduce((sum, [, ids]) => sum + ids.length, 0);
    if (count <= MOST_EDGES) strokeEdges(pen, visible.flatMap(([, ids]) => ids), "#d3d9e2", count > 2000 ? 0.5 : 1);
    if (selected !== null) strokeEdges(pen, lineage(nodes, selected), "#1b2430", 1.6);
    const size = Math.min(5, Math.max(0.9, 55 / Math.sqrt(count)));
    for (const [fate, ids] of visible) {
      const radius = ids.length < 100 && ["solution", "failed"].includes(fate) ? Math.max(size, 4.5) : size;
      pen.fillStyle = colourOf(fate);
      for (const id of ids) {
        if (radius < 1.5) pen.fillRect(x(id) - radius, y(id) - radius, 2 * radius, 2 * radius);
        else pen.beginPath(), pen.arc(x(id), y(id), radius, 0, 2 * Math.PI), pen.fill();
      }
    }
    if (selected !== null) pen.beginPath(), pen.arc(x(selected), y(selected), 7, 0, 2 * Math.PI), pen.stroke();
  }

  function redraw() {
    if (!isDue) requestAnimationFrame(draw);
    isDue = true;
  }

  function view(newFrom, newSpan) {
    span = Math.min(1, Math.max(newSpan, 1 / nodes.length));
    from = Math.min(1 - span, Math.max(0, newFrom));
    redraw();
  }

  function select(id) {
    selected = id;
    details.replaceChildren(...describeNode(run, id));
    view(across[id] < from || across[id] > from + span ? across[id] - span / 2 : from, span);
  }

  function nearest(event) {
    let [best, least] = [0, Infinity];
    for (let id = 0; id < nodes.length; id++) {
      const distance = (x(id) - event.offsetX) ** 2 + (y(id) - event.offsetY) ** 2;
      if (distance < least) [best, least] = [id, distance];
    }
    return best;
  }

  canvas.addEventListener("wheel", (event) => {
    const factor = Math.exp(event.deltaY / 400);
    if (span === 1 && factor >= 1) return;
    event.preventDefault();
    const share = (event.offsetX - left) / (width - left - margin);
    const newSpan = Math.max(span * factor, 1 / nodes.length);
    view(from + share * (span - newSpan), newSpan);
  }, { passive: false });
  canvas.addEventListener("pointerdown", (event) => (drag = { x: event.clientX, from, moved: false }));
  canvas.addEventListener("pointermove", (event) => {
    if (!drag || !event.buttons) return;
    drag.moved ||= Math.abs(event.clientX - drag.x) > 3;
    if (drag.moved) view(drag.from - (span * (event.clientX - drag.x)) / (width - left - margin), span);
  });
  canvas.addEventListener("click", (event) => drag?.moved || select((picker.value = nearest(event))));
  picker.addEventListener("input", () => nodes[picker.valueAsNumber] && select(picker.valueAsNumber));
  axis.addEventListener("change", () => (setAxis(), redraw()));
  reset.addEventListener("click", () => view(0, 1));
  setAxis();
  new ResizeObserver(redraw).observe(canvas);

  const present = [...byFate].filter(([, ids]) => ids.length);
  return html("section", { class: "tree" }, title,
    legend(present.map(([fate, ids]) => [colourOf(fate), `${number(ids.length)} ${fate}`])), canvas,
    html("div", { class: "controls" }, html("label", {}, "Node ", picker), html("label", {}, "Height by ", axis), reset),
    details);
}
