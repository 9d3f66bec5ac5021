// A study's algorithms on one problem: a metric over time, above their fronts. It shows what `packing.pack` returns.

async function unpack(problem) {
  const planes = await inflatedBytes(problem.points),
    units = new Float64Array(planes.length / 2);
  for (let i = 0, level = 0; i < units.length; i++) {
    const folded = planes[i] + 256 * planes[units.length + i];
    level += folded % 2 ? -(folded + 1) / 2 : folded / 2;
    units[i] = Math.sinh(level / problem.steps);
  }
  const count = units.length / problem.objectives.length;
  let row = -1;
  const point = ([centre, half]) => (row++, centre.map((middle, j) => middle + half[j] * units[j * count + row]));
  const [truth, ...found] = problem.sizes.map((layer) =>
    layer.map((size, k) => indices(size).map(() => point(problem.boxes[k]))),
  );
  return { truth, found };
}

class Comparison {
  // `load(position)` gives the packed case with that title, or a promise of it. The first `featured` algorithms are ticked.
  constructor(host, { algorithms, featured, titles, load }) {
    Object.assign(this, { algorithms, load, asked: 0, panels: box("fronts panels") });
    const draw = () => this.draw();
    this.ticks = algorithms.map((_, position) =>
      element("input", {
        type: "checkbox",
        checked: position < featured,
        oninput: draw,
        style: `accent-color: ${colour(position)}`,
      }),
    );
    [this.case, this.axes, this.turn] = [menu("case", titles, () => this.open()), axesMenu(draw), turnSlider(draw)];
    this.player = new Player(draw);
    const problems = labelled("Problem", this.case),
      ticks = box("controls algorithms", ...algorithms.map((name, position) => labelled(this.ticks[position], name)));
    [problems.hidden, ticks.hidden] = [titles.length < 2, algorithms.length < 2];
    host.append(box("controls", problems), ticks);
    const nearest = (k) =>
      least(indices(this.problem.frames.length), (frame) => Math.abs(this.problem.frames[frame] - k));
    this.metrics = new Metrics(host, (k) => this.player.moveTo(nearest(k)));
    const saver = button("Save as SVG", () => saveSvg("fronts", this.panels), { name: "save-fronts" });
    host.append(
      box("controls", ...this.player.controls, labelled("Axes", this.axes), labelled("Turn", this.turn), saver),
      this.panels,
    );
    whenResized(() => this.problem && this.draw());
  }

  async open() {
    const turn = ++this.asked,
      problem = await this.load(this.case.selectedIndex),
      fronts = problem && (await unpack(problem));
    if (!problem || turn !== this.asked) return; // Another was chosen meanwhile.
    Object.assign(this, { problem, fronts });
    this.turn.parentNode.hidden = problem.objectives.length !== 3;
    this.player.length = problem.frames.length;
    this.draw();
  }

  draw() {
    const {
        problem,
        fronts: { truth, found },
      } = this,
      frame = this.player.position,
      count = problem.objectives.length;
    const ticked = [...this.algorithms.entries()].filter(([position]) => this.ticks[position].checked);
    this.player.instant.textContent = `${problem.frames[frame]} (t = ${shown(problem.times[frame])})`;
    this.metrics.show(problem, ticked, problem.frames[frame]);
    const layers = ticked.map(([position]) => found[position]);
    const ranges = this.axes.selectedIndex
      ? rangesOver(
          [truth, ...layers].map((layer) => layer[frame] ?? []),
          count,
        )
      : stillRanges(truth, layers.flat(), count);
    while (this.panels.children.length > ticked.length) this.panels.lastChild.remove();
    while (this.panels.children.length < ticked.length) this.panels.append(box(""));
    ticked.forEach(([position, name], place) =>
      this.drawPanel(this.panels.children[place], position, name, frame, ranges),
    );
  }

  drawPanel(host, position, name, frame, ranges) {
    const names = this.problem.objectives,
      front = this.fronts.found[position][frame],
      isInView = within(ranges);
    const beyond = front?.filter((point) => !isInView(point)).length;
    const remark = !front?.length
      ? ", no feasible point"
      : beyond
        ? `, ${beyond} of ${front.length} points out of view`
        : "";
    const headings = [name, front ? `seed ${this.problem.seeds[position]}${remark}` : "no front stored"];
    const layers = [
      { kind: "true", points: this.fronts.truth[frame] ?? [], colour: TRUE_COLOUR, size: 2.6 },
      { kind: "found", points: front ?? [], colour: colour(position), size: 4 },
    ];
    if (names.length < 4)
      return drawFront(host, { names, ranges, layers, headings, height: 330, turn: this.turn.value });
    drawParallel(host, {
      axes: names.map((name, j) => ({ name, lower: ranges[j][0], upper: ranges[j][1], value: (point) => point[j] })),
      layers: layers.map((layer) => ({ ...layer, rows: layer.points.filter(isInView), size: 0.8, opacity: 0.6 })),
      headings,
    });
  }
}
