// Fronts of two or three objectives as points. A view draws its axes, and returns where it puts a point.

function plane(svg, [width, top, height], names, ranges) {
  const up = axis(ticks(ranges[1], 6), names[1]),
    frame = [margin(up), top + 8, width - 12, height - 42];
  const [x, y] = [scale(ranges[0], frame[0], frame[2]), scale(ranges[1], frame[3], frame[1])];
  drawAxes(svg, frame, axis(ticks(ranges[0], Math.max(4, width / 80)), names[0]), x, up, y);
  return (point) => [x(point[0]), y(point[1])];
}

function space(svg, [width, top, height], names, ranges, degrees) {
  const [cos, sin] = [Math.cos, Math.sin].map((one) => one((degrees * Math.PI) / 180));
  const size = Math.min((width - 90) / 2.9, (height - top - 50) / 2.75),
    middle = [width / 2 + 14, (top + height) / 2 - 14];
  const project = ([a, b, c]) => [
    middle[0] + size * (b * cos - a * sin),
    middle[1] + size * (0.36 * (a * cos + b * sin) - 0.85 * c),
  ];
  const unit = ranges.map((one) => scale(one, -1, 1));
  const [a, b] = [cos < 0 ? -1 : 1, sin < 0 ? -1 : 1]; // The corner nearest to the eye.
  const side = a * b > 0 ? [a, -b] : [-a, b];
  const walls = [
    [
      [-1, -1, -1],
      [1, -1, -1],
      [1, 1, -1],
      [-1, 1, -1],
    ],
  ];
  for (const end of [
    [a, -b],
    [-a, b],
  ])
    walls.push([
      [...end, -1],
      [-a, -b, -1],
      [-a, -b, 1],
      [...end, 1],
    ]);
  for (const wall of walls) add(svg, "path", { d: path(wall.map(project)) + "Z", fill: "#fafafa", stroke: "#ddd" });
  const edges = [(u, out) => [u, b * out, -1], (u, out) => [a * out, u, -1], (u) => [...side, u]];
  edges.forEach((edge, j) => {
    const upright = j === 2,
      { marks, title } = axis(ticks(ranges[j], 4), names[j]);
    line(svg, [project(edge(-1, 1)), project(edge(1, 1))], SOFT);
    for (const [value, label] of marks) {
      const [x, y] = project(edge(unit[j](value), 1 + 20 / size));
      write(svg, x - 5 * upright, y + 6, label, {
        "font-size": 11,
        fill: SOFT,
        "text-anchor": upright ? "end" : "middle",
      });
    }
    const [x, y] = project(edge(upright ? 1 : 0, 1 + 50 / size)),
      label = fitted(title, width / 3),
      half = widthOf(label) / 2;
    write(svg, clamp(x, half, width - half), upright ? y - 12 : y + 16, label, HALO);
  });
  return (point) => project(point.map((value, j) => unit[j](value)));
}

const within = (ranges) => (point) => point.every((value, j) => value >= ranges[j][0] && value <= ranges[j][1]);

// A layer is { kind, points, colour, size, opacity }. Returns the SVG element, and where a point lies in it.
function drawFront(host, { names, ranges, layers, turn, height, headings = [] }) {
  const width = host.clientWidth,
    svg = canvas(host, width, height, `The front, by ${names.join(" and ")}`);
  const place = (names.length === 2 ? plane : space)(svg, [width, 16 * headings.length, height], names, ranges, turn);
  for (const { kind, points, colour: stroke, size, opacity = 1 } of layers) {
    const d = points
      .filter(within(ranges))
      .map((point) => `${path([place(point)])}h0`)
      .join("");
    add(svg, "path", {
      class: kind,
      d,
      stroke,
      opacity,
      fill: "none",
      "stroke-linecap": "round",
      "stroke-width": size,
    });
  }
  writeHeadings(svg, width, headings);
  return { svg, place };
}

function writeHeadings(svg, width, [title, remark]) {
  if (title) write(svg, width / 2, 14, fitted(title, 0.85 * width), { "font-weight": 600 });
  if (remark) write(svg, width / 2, 29, fitted(remark, width), { fill: SOFT });
}

// For each objective, a range that holds all these fronts.
const rangesOver = (fronts, count) => indices(count).map((j) => padded(extent(fronts.flat().map((point) => point[j]))));

// Ranges that serve every environment. They hold the true fronts and three in four of the found ones,
// or all of those if no true front is known.
function stillRanges(truths, fronts, count) {
  if (!truths.some((front) => front.length)) return rangesOver(fronts, count);
  return indices(count).map((j) => {
    const ends = (some) => some.filter((front) => front.length).map((front) => extent(front.map((point) => point[j])));
    const spans = ends(fronts);
    const usual = (side, sign) =>
      spans.map((span) => span[side]).sort((a, b) => sign * (a - b))[Math.floor(0.75 * spans.length)];
    return padded(extent([...ends(truths).flat(), ...(spans.length ? [usual(0, -1), usual(1, 1)] : [])]));
  });
}

const axesMenu = (oninput) => menu("axes", ["held still", "fit every point"], oninput);
const turnSlider = (oninput) =>
  element("input", { type: "range", name: "turn", min: 0, max: 360, step: 5, value: 40, oninput });
