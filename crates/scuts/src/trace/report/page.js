// The page: a summary, the decision, two charts over time, the trees, and three panels with a part for each run.

const COLOURS = ["#2563c9", "#d9541e", "#0b8a63", "#8a4fbf", "#a67c00", "#47566b"];
const PHASES = new Map(Object.entries({
  read: "reading", structure: "finding structure", formulation: "formulating", presolve: "presolve",
  tree: "tree upkeep", relaxation: "node relaxations", cuts: "root cuts", branching: "branching probes",
  heuristics: "heuristics", scenarios: "relaxed scenarios", recourse: "exact recourse", check: "checking",
  duals: "duals",
}));

const runs = JSON.parse(document.getElementById("data").textContent);
for (const run of runs) run.method = String((run.last.end ?? run.last.method ?? run.last.start).method);
runs.forEach((run, index) => {
  const isShared = runs.some((other) => other !== run && other.method === run.method);
  run.label = isShared ? `${run.method} (${run.file})` : run.method;
  run.colour = COLOURS[index % COLOURS.length];
  run.sign = run.last.model?.sense === "maximize" ? -1 : 1;
  [, run.bound, run.objective] = run.progress.at(-1) ?? [];
  run.status = String(run.last.end?.status ?? "unfinished");
  run.subject = String(run.last.model?.name ?? run.last.start.file);
});
const end = Math.max(1e-6, ...runs.map((run) => run.seconds));
// A run many times shorter than another would vanish on a linear axis.
const logTime = runs.some((run) => run.seconds * 15 < end);

function lead() {
  const [first, second] = runs;
  const scenarios = first.last.model?.scenarios;
  const size = scenarios ? `${number(scenarios)} scenarios. ` : "";
  if (!second) {
    const reason = first.last.structure?.reason ?? "";
    return size + (first.last.end ? reason : `The trace ends before the solve did. ${reason}`);
  }
  if (runs.some((run) => run.last.start.file !== first.last.start.file)) return "These traces are of different files.";
  const order = [...runs].sort((a, b) => a.seconds - b.seconds);
  const [fast, slow] = [order[0], order.at(-1)];
  const ratio = number(slow.seconds / fast.seconds, 2);
  const outcome = runs.every((run) => run.status === first.status) ? "" : " They ended differently.";
  return `${size}${slow.label} ran ${ratio} times as long as ${fast.label}, and solved ` +
    `${number(slow.nodes.length)} nodes against ${number(fast.nodes.length)}.${outcome}`;
}

function summary(run) {
  const figure = (name, value) => html("div", {}, html("b", {}, value), html("span", {}, name));
  const { root_cuts: cuts, structure } = run.last;
  const facts = [
    structure && `${number(structure.cuts)} scenario cuts${structure.cuts ? ` (${structure.convexification})` : ""}`,
    cuts?.cuts && `${number(cuts.cuts)} general cuts took the root from ${number(cuts.bound_before, 7)} to ${number(cuts.bound_after, 7)}`,
    run.counts.benders_round && `${number(run.counts.benders_round)} Benders rounds`,
    run.counts.relaxation_failure && `${number(run.counts.relaxation_failure)} relaxation failures`,
  ];
  const isProven = ["optimal", "infeasible", "unbounded"].includes(run.status);
  return html("section", { class: "run", style: `--run:${run.colour}` },
    html("h2", {}, run.label, html("span", { class: isProven ? "status proven" : "status" }, run.status.replace("_", " "))),
    html("div", { class: "figures" }, figure("time", seconds(run.seconds)), figure("nodes", number(run.nodes.length)),
      figure("objective", number(run.objective)), figure("bound", number(run.bound)),
      figure("gap", percent(gapOf(run.objective, run.bound)))),
    note(facts.filter(Boolean).join(" · ")));
}

function timePanel(title, text, series, range, options) {
  const isEmpty = series.every((line) => !line.points.length);
  return html("section", {}, html("h2", {}, title), note(isEmpty ? "The trace has nothing to draw here." : text),
    !isEmpty && timeChart(series, range, end, { ...options, logTime }),
    !isEmpty && runs.length > 1 && legend(runs.map((run) => [run.colour, run.label])));
}

function boundsPanel() {
  const line = (run, column) => run.progress.filter((row) => isNumber(row[column])).map((row) => [row[0], row[column]]);
  const series = runs.flatMap((run) => [
    { colour: run.colour, dashed: true, points: line(run, 1) },
    {
      colour: run.colour,
      points: [...line(run, 2), ...run.incumbents.map((row) => row.slice(0, 2))].sort((a, b) => a[0] - b[0]),
      marks: run.incumbents.map(([time, value, source]) => [time, value, `${number(value)}${source ? ` by ${source}` : ""}`]),
    },
  ]);
  // The first values are often far off, and would flatten the rest.
  const values = series.flatMap((each) => each.points.map((point) => point[1]));
  const late = extent(series.flatMap(({ points }) => points.filter(([time]) => time >= points.at(-1)[0] / 4).map((point) => point[1])));
  const [all, reach] = [extent(values), 3 * (late[1] - late[0])];
  const [low, high] = [Math.max(all[0], late[0] - reach), Math.min(all[1], late[1] + reach)];
  const range = [low - (high - low) / 20, high + (high - low) / 20];
  return timePanel("Bound and incumbent", "The bound is dashed, and each dot is a new solution. Far values are drawn at the edge.", series, range);
}

function gapPanel() {
  const floor = Math.max(1e-9, Math.min(...runs.map((run) => (isNumber(run.last.start.gap) ? run.last.start.gap : 1e-4))) / 10);
  const series = runs.map((run) => ({
    colour: run.colour,
    points: run.progress.map(([time, bound, objective]) => [time, gapOf(objective, bound)])
      .filter((point) => point[1] !== null).map(([time, gap]) => [time, Math.log10(Math.max(gap, floor))]),
  }));
  const [low, high] = extent(series.flatMap((line) => line.points.map((point) => point[1])));
  const range = [Math.floor(Math.min(low, Math.log10(10 * floor))), Math.ceil(high + 1e-9)];
  const yTicks = ticks(range, 6).filter(Number.isInteger);
  return timePanel("Gap", "On a log scale. A line that has gone flat is a search that may not be worth waiting for.", series, range,
    { label: (value) => percent(10 ** value), yTicks });
}

const perRun = (title, text, draw) =>
  html("section", {}, html("h2", {}, title), note(text),
    runs.map((run) => [runs.length > 1 && html("h3", { style: `color:${run.colour}` }, run.label), draw(run)].flat()));

function decision(run) {
  const { variables, nonzero, values } = run.last.decision ?? {};
  if (!Array.isArray(values)) return note("The trace holds no decision.");
  const rows = values.filter((row) => isNumber(row?.value)).map(({ name, value }) => [String(name), Math.abs(value), number(value, 7)]);
  const rest = rows.length < nonzero ? `; the first ${number(rows.length)} are shown` : "";
  return [note(`${number(nonzero)} of ${number(variables)} variables are not zero${rest}.`),
    html("div", { class: "decision" }, bars(rows, run.colour, Math.max(...rows.map((row) => row[1]))))];
}

function phases(run) {
  const rows = Object.entries(run.last.phases?.seconds ?? {}).filter((row) => isNumber(row[1])).sort((a, b) => b[1] - a[1]);
  const total = rows.reduce((sum, row) => sum + row[1], 0);
  if (!total) return note("The trace ends before its first timing.");
  const shown = rows.filter((row) => row[1] >= total / 200);
  return bars(shown.map(([name, time]) => [PHASES.get(name) ?? name, time, `${seconds(time)} · ${percent(time / total)}`]), run.colour, rows[0][1]);
}

function branchings(run) {
  const [counts, seen] = [new Map(), new Set()];
  for (const node of run.nodes) {
    if (!node[BRANCHING] || seen.has(node[PARENT])) continue;
    seen.add(node[PARENT]);
    counts.set(node[BRANCHING][0], (counts.get(node[BRANCHING][0]) ?? 0) + 1);
  }
  const rows = [...counts].sort((a, b) => b[1] - a[1]).slice(0, runs.length > 1 ? 6 : 10);
  if (!rows.length) return note("The search did not branch.");
  return bars(rows.map(([word, count]) => [run.words[word], count, number(count)]), run.colour, rows[0][1]);
}

function costs(run) {
  const spread = run.last.scenario_costs;
  if (!Array.isArray(spread?.histogram)) return note("The trace holds no solution with scenarios.");
  const worst = (spread.worst ?? []).slice(0, runs.length > 1 ? 3 : 5).map(({ name, cost }) => `${name} (${number(cost, 6)})`);
  return [histogram(spread, run.colour), note(`Worst: ${worst.join(", ")}`)];
}

document.title = `${runs[0].subject}: scuts search report`;
document.getElementById("page").replaceChildren(
  html("h1", {}, [...new Set(runs.map((run) => run.subject))].join(" and ")),
  html("p", { class: "lead" }, lead()),
  html("div", { class: "row" }, runs.map(summary)),
  html("div", { class: "row" }, perRun("Decision", "The first stage of the best solution.", decision)),
  html("div", { class: "row" }, boundsPanel(), gapPanel()),
  html("div", { class: "row" }, runs.map(treePanel)),
  html("div", { class: "row" },
    perRun("Time by phase", "Nodes solved side by side each count their own time.", phases),
    perRun("Most-branched variables", "A second-stage variable counts over all scenarios.", branchings),
    perRun("Scenario costs", "The second-stage cost of the solution, by probability.", costs)),
  note(`Traced by ${runs[0].last.start.solver}.`));
