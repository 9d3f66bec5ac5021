// Parallel coordinates: an axis for each column, and a line for each solution.
// An axis is { name, lower, upper, value(row) }, and may be `logarithmic` or `whole`, or have `options`.

const AXIS_ROOM = 76; // With less between them, axes lie one below the other.
const ROW_HEIGHT = 46;

function ends({ lower, upper, logarithmic }) {
  const span = logarithmic ? [Math.log10(lower), Math.log10(upper)] : [lower, upper];
  return span[0] < span[1] ? span : padded(span);
}

// How far along an axis a value lies, from 0 to 1, and back.
const shareOf = (axis, value) => scale(ends(axis), 0, 1)(axis.logarithmic ? Math.log10(value) : value);
function valueAt(axis, share) {
  const value = scale([0, 1], ...ends(axis))(share);
  return axis.logarithmic ? 10 ** value : value;
}

// Enough digits to tell values apart that differ by a few thousandths of the axis.
function digitsOf({ lower, upper, logarithmic }) {
  const closeness = logarithmic || lower === upper ? 1 : Math.max(Math.abs(lower), Math.abs(upper)) / (upper - lower);
  return clamp(3 + Math.floor(Math.log10(Math.max(closeness, 1))), 3, 15);
}

function parallelMarks(axis, most) {
  const isZero = (value) => !axis.logarithmic && Math.abs(value) < 1e-9 * (axis.upper - axis.lower);
  if (!axis.options) return [axis.lower, axis.upper].map((end) => [end, isZero(end) ? "0" : shown(end, digitsOf(axis))]);
  const stride = Math.ceil(axis.options.length / most);
  return axis.options.map((option, index) => [index, shown(option)]).filter(([index]) => index % stride === 0);
}

// Where things go. `at(j, share)` is a point of axis j, and `from(point)` undoes that, with j a fraction.
function parallelLayout(width, count, top) {
  const upright = width / count >= AXIS_ROOM,
    room = width / count;
  const height = upright ? 300 : top + count * ROW_HEIGHT + 4;
  const across = upright ? [room / 2, room / 2 + room] : [top + 22, top + 22 + ROW_HEIGHT];
  const along = upright ? [height - 22, top + 40] : [10, width - 10];
  const turned = (pair) => (upright ? pair : pair.reverse());
  const at = (j, share) => turned([scale([0, 1], ...across)(j), scale([0, 1], ...along)(share)]);
  const from = (point) => turned([...point]).map((value, side) => scale([across, along][side], 0, 1)(value));
  return { upright, room, height, at, from };
}

function labelParallel(svg, { upright, room, at }, width, axis, j) {
  const [x, y] = at(j, upright ? 1 : 0.5),
    bold = { "font-weight": 600, ...HALO };
  hint(write(svg, x, y - (upright ? 24 : 7), fitted(axis.name, 0.88 * (upright ? room : width)), bold), axis.name);
  const marks = parallelMarks(axis, upright ? 10 : 4);
  for (const [value, label] of marks) {
    const share = shareOf(axis, value),
      [x, y] = at(j, share),
      look = { fill: SOFT, "font-size": 11, ...HALO };
    const anchor = share < 0.01 ? "start" : share > 0.99 ? "end" : "middle";
    if (upright) write(svg, x, y + (share < 0.01 ? 15 : -6), fitted(label, room - 4), look);
    else write(svg, x, y + 14, fitted(label, width / marks.length / 1.3), { ...look, "text-anchor": anchor });
  }
}

// A layer is { kind, rows, colour, size, opacity }. `stretchesOf(axis)` gives the [low, high] pairs to mark on it.
// A drag along an axis calls onBrush(axis, lowShare, highShare), and a tap calls onTap(distanceTo).
function drawParallel(host, { axes, layers, headings = [], stretchesOf = () => [], onBrush, onTap }) {
  const width = host.clientWidth,
    layout = parallelLayout(width, axes.length, 16 * headings.length),
    { at, from } = layout;
  const svg = canvas(host, width, layout.height, `Parallel coordinates of ${counted(axes.length, "column")}`);
  const shares = (row) => axes.map((axis) => shareOf(axis, axis.value(row)));
  for (const { kind, rows, colour: stroke, size, opacity } of layers) {
    const d = rows.map((row) => path(shares(row).map((share, j) => at(j, share)))).join("");
    add(svg, "path", {
      class: kind,
      d,
      stroke,
      opacity,
      fill: "none",
      "stroke-width": size,
      "stroke-linejoin": "round",
    });
  }
  const brush = { "stroke-width": 12, opacity: 0.3, class: "brush" };
  axes.forEach((axis, j) => {
    line(svg, [at(j, 0), at(j, 1)], INK, { class: "axis" });
    for (const stretch of stretchesOf(axis))
      line(
        svg,
        stretch.map((share) => at(j, clamp(share, -0.01, 1.01))),
        INK,
        brush,
      );
    labelParallel(svg, layout, width, axis, j);
  });
  writeHeadings(svg, width, headings);
  if (!onBrush) return;

  const moving = add(svg, "path", { stroke: PICKED, ...brush, class: "" }),
    last = axes.length - 1;
  const swept = (start, end) => [clamp(Math.round(from(start)[0]), 0, last), ...extent([from(start)[1], from(end)[1]])];
  svg.classList.add(layout.upright ? "drag-up" : "drag-across");
  onDrag(svg, {
    onMove(start, end) {
      const [j, ...stretch] = swept(start, end);
      moving.setAttribute("d", path(stretch.map((share) => at(j, clamp(share, 0, 1)))));
    },
    onDrop(start, end) {
      const [j, low, high] = swept(start, end);
      onBrush(axes[j], low, high);
    },
    onTap(point) {
      const [place, share] = from(point),
        j = clamp(Math.floor(place), 0, last - 1),
        onward = clamp(place - j, 0, 1);
      onTap((row) => Math.abs(scale([0, 1], ...shares(row).slice(j, j + 2))(onward) - share));
    },
  });
}
