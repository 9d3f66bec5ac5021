// The islands as a graph, and their shares. `graph.py` describes both.

const HOST = -1;
const islandColour = (number) => (number === HOST ? "#8a8a8a" : colour(number));
const islandLabel = (number) => (number === HOST ? "C" : String(number));

// A curve from the rim of one circle to the rim of another. It bends, so that the way back lies beside it.
function drawRoute(svg, from, to, weight) {
  const [dx, dy] = [to.x - from.x, to.y - from.y],
    bend = [(from.x + to.x) / 2 + 0.14 * dy, (from.y + to.y) / 2 - 0.14 * dx];
  const rim = (node, gap) => {
    const reach = (node.radius + gap) / Math.hypot(bend[0] - node.x, bend[1] - node.y);
    return [node.x + reach * (bend[0] - node.x), node.y + reach * (bend[1] - node.y)];
  };
  const head = 5 + 1.3 * weight,
    [start, neck, tip] = [rim(from, 2), rim(to, 2 + head), rim(to, 2)];
  const wing = (side) => [neck[0] + 0.55 * side * (tip[1] - neck[1]), neck[1] - 0.55 * side * (tip[0] - neck[0])];
  const route = add(svg, "g", { class: "route", opacity: 0.6 }),
    paint = islandColour(from.number);
  add(route, "path", { d: `M${start}Q${bend} ${neck}`, stroke: paint, "stroke-width": weight, fill: "none" });
  add(route, "path", { d: `${path([wing(1), tip, wing(-1)])}Z`, fill: paint });
  return route;
}

function drawGraph(host, { islands, routes }) {
  // The coordinator is the hub of a ring of islands, unless there is no ring to speak of.
  const ring = islands.length < 3 ? islands : islands.filter(({ number }) => number !== HOST);
  const size = Math.min(host.clientWidth, 380),
    height = ring.length < 3 ? 120 : size;
  const svg = canvas(host, size, height, `The islands, and ${counted(routes.length, "route")} between them`);
  const largest = Math.min(32, (1.1 * size) / Math.max(ring.length, 1)),
    orbit = size / 2 - largest - 4;
  const most = Math.max(1, ...islands.map(({ evaluations }) => evaluations));
  const nodes = new Map(
    islands.map((island) => {
      const angle = 2 * Math.PI * (ring.indexOf(island) / ring.length - (ring.length < 3 ? 0.5 : 0.25));
      const reach = islands.length > 1 && ring.includes(island) ? orbit : 0;
      const radius = Math.max(Math.min(9, largest), largest * Math.sqrt(island.evaluations / most));
      return [
        island.number,
        { ...island, x: size / 2 + reach * Math.cos(angle), y: height / 2 + reach * Math.sin(angle), radius },
      ];
    }),
  );
  for (const [source, destination, solutions, deliveries] of routes.filter(
    ([source, destination]) => source !== destination,
  )) {
    const route = drawRoute(
      svg,
      nodes.get(source),
      nodes.get(destination),
      0.8 + (largest / 10) * (solutions / (routes[0][2] || 1)),
    );
    hint(
      route,
      `From ${islandLabel(source)} to ${islandLabel(destination)}: ${counted(solutions, "solution")}; deliveries: ${whole(deliveries)}`,
    );
  }
  for (const { number, name, evaluations, points, x, y, radius } of nodes.values()) {
    const node = add(svg, "g", { class: "island" });
    add(node, "circle", { cx: x, cy: y, r: radius, fill: islandColour(number) });
    if (radius >= 8) write(node, x, y + 4, islandLabel(number), { fill: "#fff", "font-weight": 600 });
    hint(node, `${islandLabel(number)}: ${name}, ${counted(evaluations, "evaluation")}, ${counted(points, "point")}`);
  }
}

function showIslands(host, graph) {
  if (!graph.islands.length) return host.replaceChildren(note("No island has reported yet."));
  const cell = (tag, ...children) => element(tag, {}, ...children);
  const totals = ["evaluations", "points"].map((key) => [key, sum(graph.islands.map((island) => island[key]))]);
  const row = (island) => {
    const paint = islandColour(island.number);
    const bar = ([key, all]) =>
      element(
        "td",
        { className: "bar", style: `--paint: ${paint}55; --share: ${all ? island[key] / all : 0}` },
        percent(island[key], all),
      );
    return cell(
      "tr",
      cell("th", legend([[`${islandLabel(island.number)} ${island.name}`, paint]])),
      ...totals.map(bar),
    );
  };
  const header = cell("tr", ...["Island", "Evaluations", "Front"].map((text) => cell("th", text)));
  if (!host.querySelector(".graph")) host.replaceChildren(box("beside even", box("graph"), box("shares")));
  const moved = graph.routes.length ? [] : [note("No solution has migrated.")];
  if (graph.hasMoreRoutes) moved.push(note(`Only the ${whole(graph.routes.length)} busiest routes are drawn.`));
  host
    .querySelector(".shares")
    .replaceChildren(cell("table", cell("thead", header), cell("tbody", ...graph.islands.map(row))), ...moved);
  drawGraph(host.querySelector(".graph"), graph);
}

function showShares(host, { environments, islands, evaluations, points }) {
  if (islands.length < 2 || environments.length < 2) return host.replaceChildren();
  if (!host.firstChild) host.append(box("beside even", box(""), box("")));
  [
    ["Evaluations (%)", evaluations],
    ["Front (%)", points],
  ].forEach(([title, counts], side) => {
    const totals = environments.map((_, k) => sum(counts.map((row) => row[k])) || 1);
    const layer = (number, place) => ({
      colour: islandColour(number),
      values: counts[place].map((count, k) => (100 * count) / totals[k]),
    });
    drawStack(host.firstChild.children[side], { environments, title, layers: islands.map(layer), highest: 100 });
  });
}
