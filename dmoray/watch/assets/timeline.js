// A lane for each worker, with what it evaluated. `timeline.py` describes the view.

const FAILED = "#a01010",
  BUSY = ["#0072b2", "#56b4e9"];
const TIME_UNITS = [
  [172_800, 86_400, "Days"],
  [7200, 3600, "Hours"],
  [300, 60, "Minutes"],
  [0, 1, "Seconds"],
];

function drawBars(svg, bars, x, top, thickness, about) {
  for (const [lane, begin, seconds, subject, island, failed] of bars) {
    const { paint, text } = about(subject, island);
    const [left, right] = [x(begin), x(begin + seconds)];
    const place = { x: left, y: top(lane), width: Math.max(right - left - 0.7, failed ? 2 : 0.7), height: thickness };
    const bar = add(svg, "rect", {
      ...place,
      class: failed ? "failed" : "evaluation",
      fill: failed ? FAILED : paint,
    });
    hint(bar, `${failed ? "Failed after " : ""}${figure(seconds, 3)} s, ${text}`);
  }
}

function drawSlices(svg, { slices, failures }, [left, right], top, thickness) {
  const x = scale([0, slices[0].length], left, right);
  slices.forEach((percents, lane) => {
    const floor = top(lane) + thickness,
      y = (busy) => floor - (busy && Math.max(1.5, (thickness * busy) / 100));
    const outline = percents.flatMap((busy, slice) => [
      [x(slice), y(busy)],
      [x(slice + 1), y(busy)],
    ]);
    add(svg, "path", { class: "slices", d: path([[left, floor], ...outline, [right, floor]]), fill: BUSY[0] });
  });
  const d = failures
    .map(([lane, slice]) => `${path([[x(slice + 0.5), top(lane)]])}v${Math.max(4, thickness / 5)}`)
    .join("");
  add(svg, "path", { class: "failed", d, stroke: FAILED, "stroke-width": 2 });
}

// A drag calls onZoom(start, stop). `about` gives a bar's colour, and the text of its hint.
function drawTimeline(host, view, onZoom, about) {
  const { start, stop, lanes, busy, changes } = view,
    width = host.clientWidth;
  const pitch = clamp(360 / lanes.length, 14, 44),
    thickness = pitch - 3,
    top = (lane) => 20 + lane * pitch;
  const [left, right, bottom] = [Math.max(...lanes.map(widthOf)) + 8, width - 42, top(lanes.length)];
  const svg = canvas(host, width, bottom + 42, `What ${counted(lanes.length, "worker")} did over time`);
  const x = (time) => clamp(scale([start, stop], left, right)(time), left, right);
  lanes.forEach((name, lane) => {
    const middle = top(lane) + thickness / 2 + 4;
    add(svg, "rect", { x: left, y: top(lane), width: right - left, height: thickness, fill: "#f1f3f5" });
    write(svg, left - 6, middle, name, { class: "lane", "text-anchor": "end", fill: SOFT });
    write(svg, width, middle, percent(busy[lane], 1), { "text-anchor": "end" });
  });
  write(svg, width, 13, "busy", { "text-anchor": "end", fill: SOFT });
  if (view.bars) drawBars(svg, view.bars, x, top, thickness, about);
  else drawSlices(svg, view, [left, right], top, thickness);

  let free = left; // Where the next label may begin.
  for (const [environment, time] of changes) {
    line(
      svg,
      [
        [x(time), 4],
        [x(time), bottom],
      ],
      INK,
      { opacity: 0.35 },
    );
    if (x(time) < free || x(time) + widthOf(environment) > right) continue;
    write(svg, x(time) + 3, 13, environment, { "text-anchor": "start", fill: SOFT });
    free = x(time) + widthOf(environment) + 8;
  }
  const [, unit, word] = TIME_UNITS.find(([longer]) => stop - start >= longer);
  const across = axis(ticks([start / unit, stop / unit], Math.max(3, width / 130)), `${word} since the start`);
  drawAxes(svg, [left, top(0), right, bottom], across, (time) => x(time * unit), { marks: [] });

  const swept = add(svg, "rect", { y: top(0), height: bottom - top(0), fill: PICKED, opacity: 0.25 });
  const sides = (from, to) => extent([from[0], to[0]].map((side) => clamp(side, left, right)));
  svg.classList.add("drag-across");
  onDrag(svg, {
    onMove(from, to) {
      const [low, high] = sides(from, to);
      swept.setAttribute("x", low);
      swept.setAttribute("width", high - low);
    },
    onDrop(from, to) {
      const [low, high] = sides(from, to);
      if (high > low + 2) onZoom(...[low, high].map(scale([left, right], start, stop)));
    },
  });
}
