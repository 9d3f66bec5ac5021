// Values over the environments.

// The stretches of consecutive positions that pass a test.
function stretches(length, passes) {
  const found = [[]];
  for (let k = 0; k < length; k++) passes(k) ? found.at(-1).push(k) : found.push([]);
  return found.filter((stretch) => stretch.length);
}

function environmentAxis(environments, left, right, title) {
  const span = [environments[0] - 0.5, environments.at(-1) + 0.5];
  return [axis(ticks(span, Math.max(3, (right - left) / 80), 1), title), scale(span, left, right)];
}

// Where each line's name goes, in rows from `top` down.
function keyPlaces(lines, width, top) {
  let [x, y] = [0, top + 10];
  return lines.map((one) => {
    const label = fitted(one.name, width - 30),
      room = widthOf(label) + 45;
    if (x && x + room > width) [x, y] = [0, y + 18];
    x += room;
    return { ...one, label, x: x - room, y };
  });
}

// A line is { name, colour, dashes, centre, low, high }, with null for a gap. `levels` names the values 0, 1, 2 ...
// A chart without a title is a small one, whose heading stands above it.
function drawSeries(host, { environments, lines, title, logarithmic, levels, isWhole, hasKey, now, onChoose }) {
  const width = host.clientWidth,
    height = title ? clamp(0.45 * width, 220, 300) : 104;
  const warp = logarithmic ? Math.log10 : (value) => value;
  const usable = (value) => value !== null && value !== undefined && Number.isFinite(warp(value));
  const values = lines.flatMap(({ centre, low = [], high = [] }) => [centre, low, high].flat()).filter(usable);
  const span = levels ? [-0.5, levels.length - 0.5] : padded(extent(values.map(warp))),
    count = title ? 6 : 4;
  const numbers = logarithmic ? logTicks(span, count) : ticks(span, levels ? 6 : count, levels || isWhole ? 1 : 0);
  const up = levels ? { marks: numbers.map((level) => [level, fitted(levels[level], 70)]) } : axis(numbers, title);
  const frame = [Math.max(margin(up), 36), 8, width - 10, height - (title ? 42 : 22)];
  const [across, x] = environmentAxis(environments, frame[0], frame[2], title && "Environment");
  const y = (value) => scale(span, frame[3], frame[1])(warp(value));
  const key = keyPlaces(hasKey ? lines : [], width, height);
  const svg = canvas(
    host,
    width,
    (key.at(-1)?.y ?? height - 10) + 10,
    `${title ?? lines[0].name} over the environments`,
  );
  for (const { x, y, label, colour: paint, dashes } of key) {
    line(
      svg,
      [
        [x, y],
        [x + 22, y],
      ],
      paint,
      { "stroke-width": 2.5, "stroke-dasharray": dashes },
    );
    write(svg, x + 27, y + 4, label, { "text-anchor": "start" });
  }
  drawAxes(svg, frame, across, x, up, y);
  if (now !== undefined)
    line(
      svg,
      [
        [x(now), frame[1]],
        [x(now), frame[3]],
      ],
      "#999",
      { "stroke-dasharray": "3 3" },
    );

  const [bands, curves] = [add(svg, "g"), add(svg, "g")],
    crowded = environments.length > (frame[2] - frame[0]) / 6;
  for (const { name, colour: paint, dashes = "none", centre, low = [], high = [], shade = paint } of lines) {
    const points = (ks, side) => ks.map((k) => [x(environments[k]), y(side[k])]);
    for (const ks of stretches(centre.length, (k) => usable(low[k]) && usable(high[k]))) {
      const d = path([...points(ks, low), ...points(ks, high).reverse()]);
      add(bands, "path", { d, fill: shade, opacity: 0.15, stroke: shade, "stroke-width": ks.length > 1 ? 0 : 12 });
    }
    for (const ks of stretches(centre.length, (k) => usable(centre[k]))) {
      line(curves, points(ks, centre), paint, { class: "curve", "stroke-width": 1.7, "stroke-dasharray": dashes });
      for (const k of ks.filter((k) => !crowded || ks.length === 1 || environments[k] === now)) {
        const [[cx, cy]] = points([k], centre);
        const dot = add(curves, "circle", { cx, cy, r: environments[k] === now ? 4 : 2.2, fill: paint });
        hint(dot, `${name}, environment ${environments[k]}: ${levels ? levels[centre[k]] : shown(centre[k])}`);
      }
    }
  }
  if (!curves.childElementCount) write(svg, (frame[0] + frame[2]) / 2, frame[3] / 2, "No value to show", HALO);
  if (!onChoose) return;
  svg.classList.add("clickable");
  svg.onclick = (event) => onChoose(least(environments, (k) => Math.abs(x(k) - pointer(svg, event)[0])));
}

// Layers of { values, colour }, piled up in each environment.
function drawStack(host, { environments, layers, title, highest }) {
  const width = host.clientWidth,
    height = 200,
    totals = environments.map((_, k) => sum(layers.map((one) => one.values[k])));
  const span = [0, highest ?? (1.05 * Math.max(...totals) || 1)],
    up = axis(ticks(span, 5), title);
  const frame = [margin(up), 8, width - 10, height - 42],
    y = scale(span, frame[3], frame[1]);
  const [across, x] = environmentAxis(environments, frame[0], frame[2], "Environment");
  const svg = canvas(host, width, height, `${title} over the environments`);
  drawAxes(svg, frame, across, x, up, y);
  const edge = (k) =>
    x(((environments[k - 1] ?? environments[0] - 1) + (environments[k] ?? environments.at(-1) + 1)) / 2);
  const steps = (heights) =>
    heights.flatMap((value, k) => [
      [edge(k), y(value)],
      [edge(k + 1), y(value)],
    ]);
  let below = environments.map(() => 0);
  for (const layer of layers) {
    const above = below.map((value, k) => value + layer.values[k]);
    add(svg, "path", { d: path([...steps(above), ...steps(below).reverse()]), fill: layer.colour, opacity: 0.85 });
    below = above;
  }
}

const DASHES = ["none", "7 3", "2 3"];

// A metric over time, with the controls that choose it. It shows what `pack_metrics` returns.
class Metrics {
  constructor(host, onChoose) {
    this.metric = menu("metric", [], () => (this.reset(), this.draw()));
    this.logarithmic = element("input", { type: "checkbox", name: "logarithmic", oninput: () => this.draw() });
    this.logarithmic.onchange = () => (this.axisWasChosen = true);
    this.chart = box("series");
    this.onChoose = onChoose;
    const saver = button("Save as SVG", () => saveSvg("series", this.chart));
    host.append(
      box("controls", labelled("Metric", this.metric), labelled(this.logarithmic, "Logarithmic axis"), saver),
      this.chart,
    );
    whenResized(() => this.draw());
  }

  // `algorithms` holds [position, name] pairs.
  show(data, algorithms, now) {
    Object.assign(this, { data, algorithms, now });
    const names = data.metrics.map((metric) => metric.name),
      chosen = this.metric.value;
    if (String(names) !== String([...this.metric.options].map((option) => option.text))) {
      this.metric.replaceChildren(...optionsOf(names));
      this.metric.selectedIndex = Math.max(0, names.indexOf(chosen));
      this.metric.parentNode.hidden = names.length < 2;
    }
    if (!this.axisWasChosen) this.reset();
    this.draw();
  }

  reset() {
    this.logarithmic.checked = this.data.metrics[this.metric.selectedIndex]?.logarithmic;
  }

  draw() {
    const metric = this.data?.metrics[this.metric.selectedIndex];
    if (!metric) return this.chart.replaceChildren(note("There is no score to show."));
    const lines = this.algorithms
      .filter(([position]) => metric.bands[position])
      .map(([position, name]) => {
        const [centre, low, high] = metric.bands[position];
        const dashes = DASHES[Math.floor(position / COLOURS.length) % DASHES.length];
        return { name, colour: colour(position), dashes, centre, low, high };
      });
    const { now, onChoose } = this,
      { environments } = this.data;
    drawSeries(this.chart, {
      environments,
      lines,
      title: metric.name,
      hasKey: metric.bands.length > 1,
      logarithmic: this.logarithmic.checked,
      now,
      onChoose,
    });
  }
}
