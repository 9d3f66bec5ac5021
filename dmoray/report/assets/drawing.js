// Scales, axes and SVG. Charts are drawn at the width that they have, so that labels keep their size on a phone.

const FONT = "system-ui, sans-serif",
  FONT_SIZE = 12;
const INK = "#333",
  SOFT = "#666",
  GRID = "#ececec",
  PICKED = "#d55e00";
const ruler = Object.assign(element("canvas").getContext("2d"), { font: `${FONT_SIZE}px ${FONT}` });

const colour = (position) => COLOURS[position % COLOURS.length];
const widthOf = (text) => ruler.measureText(text).width;
const clamp = (value, low, high) => Math.min(Math.max(value, low), high);

function add(parent, tag, attributes = {}, text = "") {
  const node = document.createElementNS("http://www.w3.org/2000/svg", tag);
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  node.textContent = text;
  return parent.appendChild(node);
}

function canvas(host, width, height, description) {
  host.replaceChildren();
  const look = { "font-family": FONT, "font-size": FONT_SIZE, "text-anchor": "middle" };
  return add(host, "svg", {
    width,
    height,
    viewBox: `0 0 ${width} ${height}`,
    role: "img",
    "aria-label": description,
    ...look,
  });
}

const write = (parent, x, y, text, more = {}) => add(parent, "text", { x, y, fill: INK, ...more }, text);
const path = (points) => "M" + points.map((point) => point.map((value) => value.toFixed(1))).join("L");
const line = (parent, points, stroke, more = {}) =>
  add(parent, "path", { d: path(points), stroke, fill: "none", ...more });
const hint = (node, text) => add(node, "title", {}, text);
const HALO = { stroke: "#fff", "stroke-width": 3, "paint-order": "stroke", "stroke-linejoin": "round" };

// Cut out the middle, as the labels of a sweep differ at their ends.
function fitted(text, width) {
  const letters = [...text],
    cut = (half) => `${letters.slice(0, half).join("")}…${letters.slice(-half).join("")}`;
  if (widthOf(text) <= width || letters.length < 4) return text;
  let half = Math.min(letters.length >> 1, 100);
  while (half > 1 && widthOf(cut(half)) > width) half--;
  return cut(half);
}

function saveSvg(name, host) {
  const [first, ...rest] = host.querySelectorAll("svg");
  if (!first) return;
  const corner = first.getBoundingClientRect(),
    sheet = add(element("div"), "svg");
  const places = [first, ...rest].map((svg) => {
    const place = svg.getBoundingClientRect(),
      copy = sheet.appendChild(svg.cloneNode(true));
    copy.setAttribute("x", place.left - corner.left);
    copy.setAttribute("y", place.top - corner.top);
    return place;
  });
  sheet.setAttribute("width", Math.max(...places.map((place) => place.right)) - corner.left);
  sheet.setAttribute("height", Math.max(...places.map((place) => place.bottom)) - corner.top);
  save(`${name}.svg`, "image/svg+xml", new XMLSerializer().serializeToString(sheet));
}

function whenResized(draw) {
  let width = document.body.clientWidth;
  new ResizeObserver(() => {
    if (width === document.body.clientWidth) return;
    width = document.body.clientWidth;
    requestAnimationFrame(draw);
  }).observe(document.body);
}

// Pointers

function pointer(svg, event) {
  const { left, top } = svg.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}

// Calls onMove(from, to) during a drag and onDrop(from, to) after it, or onTap(at) if the pointer hardly moved.
function onDrag(svg, { onMove, onDrop, onTap }) {
  let from = null;
  const moved = (to) => Math.hypot(to[0] - from[0], to[1] - from[1]) > 4;
  svg.onpointerdown = (event) => {
    if (event.button) return;
    from = pointer(svg, event);
    svg.setPointerCapture(event.pointerId);
    svg.classList.add("dragged");
  };
  svg.onpointermove = (event) => from && moved(pointer(svg, event)) && onMove(from, pointer(svg, event));
  svg.onpointercancel = () => ((from = null), svg.classList.remove("dragged"));
  svg.onpointerup = (event) => {
    if (!from) return;
    const start = from,
      to = pointer(svg, event),
      dragged = moved(to);
    svg.onpointercancel();
    dragged ? onDrop(start, to) : onTap?.(to);
  };
}

// The first item with the least cost; undefined if there is none.
function least(items, cost) {
  let best,
    lowest = Infinity;
  for (const item of items) {
    const value = cost(item);
    if (value < lowest) [best, lowest] = [item, value];
  }
  return best;
}

// Scales

function extent(values) {
  return values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
}

function padded([low, high], share = 0.05) {
  if (low > high) return [0, 1];
  const flat = high - low <= 1e-12 * Math.abs(high);
  const margin = flat ? 0.05 * (Math.abs(high) || 1) : share * (high - low);
  return [low - margin, high + margin];
}

const scale =
  ([low, high], from, to) =>
  (value) =>
    from + ((value - low) / (high - low)) * (to - from);

function ticks([low, high], count, smallestStep = 0) {
  const power = 10 ** Math.floor(Math.log10((high - low) / count));
  const step = Math.max(smallestStep, power * [1, 2, 5, 10, 20].find((times) => times * power * count >= high - low));
  const first = Math.ceil(low / step);
  return indices(Math.floor(high / step) - first + 1 || 0).map((index) => (first + index) * step);
}

// `low` and `high` are powers of ten.
function logTicks([low, high], count) {
  const leading = 3 * (high - low) > count + 2 ? [1] : [1, 2, 5];
  const powers = ticks([Math.floor(low), Math.ceil(high)], count + 1, 1);
  const values = powers.flatMap((power) => leading.map((times) => times * 10 ** power));
  const inside = values.filter((value) => Math.log10(value) >= low && Math.log10(value) <= high);
  if (inside.length > count + 1) return inside.filter((_, index) => index % 2 === 0);
  return inside.length > 1 ? inside : ticks([10 ** low, 10 ** high], count).filter((value) => value > 0);
}

// An axis is { marks: [value, label] pairs, title }. Ticks that share many digits are labelled by their difference.
function axis(values, title) {
  const base = title && values.length > 1 && Math.abs(values[0]) > 1e4 * (values.at(-1) - values[0]) ? values[0] : 0;
  const marks = values.map((value) => [value, figure(value - base, base ? 3 : 12)]);
  return { marks, title: base ? `${title} ${base < 0 ? "+" : "−"} ${figure(Math.abs(base), 15)}` : title };
}

// The room that a vertical axis needs.
const margin = ({ marks, title }) => Math.max(0, ...marks.map(([, label]) => widthOf(label))) + (title ? 30 : 10);

function drawAxes(svg, [left, top, right, bottom], across, x, up, y) {
  for (const [value, label] of up.marks) {
    line(
      svg,
      [
        [left, y(value)],
        [right, y(value)],
      ],
      GRID,
    );
    write(svg, left - 6, y(value) + 4, label, { "text-anchor": "end", fill: SOFT });
  }
  for (const [value, label] of across.marks) {
    line(
      svg,
      [
        [x(value), bottom],
        [x(value), bottom + 4],
      ],
      SOFT,
    );
    write(svg, Math.min(x(value), right + 8 - widthOf(label) / 2), bottom + 17, label, { fill: SOFT });
  }
  line(
    svg,
    [
      [left, top],
      [left, bottom],
      [right, bottom],
    ],
    SOFT,
  );
  if (across.title) write(svg, (left + right) / 2, bottom + 35, fitted(across.title, right - left));
  if (up.title) write(svg, -(top + bottom) / 2, 13, fitted(up.title, bottom - top), { transform: "rotate(-90)" });
}

// Each entry is [label, colour], and perhaps the class of its swatch.
function legend(entries) {
  const swatch = (paint, shape = "") => element("i", { className: shape, style: `--paint: ${paint}` });
  return box("legend", ...entries.map(([label, ...look]) => element("span", {}, swatch(...look), label)));
}
