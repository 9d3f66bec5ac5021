// A run's front, the solution picked from it, and the limits on it. `solutions.py` describes the columns and frames.

const PAGE_OF_VARIABLES = 24;
const BULGE = 0.01; // As in core/front.py.

// An axis for each variable, or for each item of one that is a list.
function variableAxes(variables) {
  return variables.flatMap((variable, column) => {
    const { name, options, items } = variable;
    if (options)
      return { ...variable, lower: 0, upper: options.length - 1, value: (row) => options.indexOf(row[column]) };
    if (!items) return { ...variable, value: (row) => row[column] };
    return indices(items).map((item) => ({ ...variable, name: `${name}[${item}]`, value: (row) => row[column][item] }));
  });
}

// Minimised objectives, each scaled to run from 0 to 1.
function scaled(points, signs) {
  const spans = signs.map((sign, j) => extent(points.map((point) => sign * point[j])));
  return points.map((point) => spans.map(([low, high], j) => (signs[j] * point[j] - low) / (high - low || 1)));
}

// The position of the best compromise among scaled points, as `Front.pick` chooses it.
function knee(points) {
  const totals = points.map(sum),
    all = indices(points.length);
  const atEnds = points[0].map((_, j) => totals[least(all, (index) => -points[index][j])]);
  const bulges = extent(totals)[0] < Math.min(...atEnds) - BULGE;
  return least(all, (index) => (bulges ? totals[index] : Math.max(...points[index])));
}

// The live page fetches a front again and again, so rows are compared by what they hold.
const isWished = (wish, row) => row.every((cell, column) => String(cell) === String(wish.row[column]));

class Solutions {
  // `leading` are controls that go first, and `onChange` hears of a new pick, limit or page of variables.
  constructor(host, columns, leading, onChange = () => {}) {
    Object.assign(this, { columns, onChange, wish: null, choices: new WeakMap() });
    const first = columns.variables.length,
      count = columns.objectives.length;
    this.point = (row) => row.slice(first);
    this.objectives = columns.captions.map((name, j) => ({ name, value: (row) => row[first + j] }));
    this.variables = variableAxes(columns.variables);
    this.limits = new Limits([...this.objectives, ...this.variables], () => this.changed());

    const pairs = indices(count).flatMap((i) =>
      indices(count)
        .slice(i + 1)
        .map((j) => [i, j]),
    );
    this.views = count === 3 ? [[0, 1, 2], ...pairs] : pairs;
    const viewName = (view) => (view.length > 2 ? "all three" : view.map((j) => columns.objectives[j]).join(" and "));
    const draw = () => this.draw();
    [this.view, this.axes, this.turn] = [
      menu("view", this.views.map(viewName), draw),
      axesMenu(draw),
      turnSlider(draw),
    ];
    this.page = menu(
      "variables",
      this.pages().map((axes) => `${axes[0].name} to ${axes.at(-1).name}`),
      () => this.changed(),
    );
    const [views, pages] = [labelled("Objectives", this.view), labelled("Variables", this.page)];
    [views.hidden, pages.hidden] = [count < 3, this.page.length < 2];

    [this.front, this.key, this.values, this.parallel] = ["fronts", "", "values", "parallel"].map((name) => box(name));
    [this.origin, this.count] = [note(""), element("span", { className: "count" })];
    this.forget = button("Best compromise", () => ((this.wish = null), this.changed()));
    const steps = [button("‹ Previous", () => this.step(-1)), button("Next ›", () => this.step(1))];
    const card = box(
      "card",
      element("h3", {}, "The picked solution"),
      this.origin,
      this.values,
      box("controls", ...steps, this.forget),
    );
    const saver = button("Save as SVG", () => saveSvg("fronts", this.front), { name: "save-fronts" });
    host.append(
      box("controls sticky", ...leading),
      box(
        "beside",
        box(
          "",
          this.front,
          this.key,
          box("controls", views, labelled("Axes", this.axes), labelled("Turn", this.turn), saver),
        ),
        card,
      ),
      element("h3", {}, "Narrow it down"),
      note("Each line is a solution. Drag along an axis to set a limit, or click a line to pick it."),
      box("controls", pages, ...this.limits.controls, this.count),
      this.parallel,
    );
    whenResized(() => this.frame && this.draw());
  }

  pages() {
    const size = PAGE_OF_VARIABLES;
    return indices(Math.ceil(this.variables.length / size)).map((page) =>
      this.variables.slice(page * size, (page + 1) * size),
    );
  }

  get shownVariables() {
    return this.pages()[this.page.selectedIndex];
  }

  // Axes that are held still cover all the `frames`. The `trail` holds earlier ones, which are drawn faintly.
  show(frames, frame, trail = []) {
    if (frames !== this.frames) {
      const [truths, fronts] = [frames.map((one) => one.truth), frames.map((one) => one.rows.map(this.point))];
      this.still = stillRanges(truths, fronts, this.objectives.length);
    }
    Object.assign(this, { frames, frame, trail });
    this.draw();
  }

  // A frame's rows within the limits, and the one that is picked: the best compromise, or else the one
  // that lies on its front where the reader's pick lay on its own.
  choice(frame) {
    if (!this.choices.has(frame)) {
      const allowed = frame.rows.filter((row) => this.limits.allows(row)),
        { wish } = this;
      const places = scaled(allowed.map(this.point), this.columns.signs);
      const distance = (index) => Math.hypot(...places[index].map((value, j) => value - wish.place[j]));
      let picked;
      if (wish)
        picked = allowed.find((row) => isWished(wish, row)) ?? allowed[least(indices(allowed.length), distance)];
      else if (allowed.length)
        picked = allowed.length < frame.rows.length ? allowed[knee(places)] : frame.rows[frame.knee];
      this.choices.set(frame, { allowed, places, picked });
    }
    return this.choices.get(frame);
  }

  pick(row) {
    if (!row) return;
    const { allowed, places } = this.choice(this.frame);
    this.wish = { row, place: places[allowed.indexOf(row)], environment: this.frame.environment };
    this.changed();
  }

  step(direction) {
    const { allowed, picked } = this.choice(this.frame),
      { value } = this.objectives[this.views[this.view.selectedIndex][0]];
    const ordered = [...allowed].sort((a, b) => value(a) - value(b));
    this.pick(ordered[ordered.indexOf(picked) + direction]);
  }

  changed() {
    this.choices = new WeakMap();
    this.draw();
    this.onChange();
  }

  draw() {
    const { rows, size } = this.frame,
      { allowed, picked } = this.choice(this.frame);
    const refused = rows.filter((row) => !this.limits.allows(row)),
      thinned = size > rows.length ? `, drawn from ${whole(size)}` : "";
    const total = `${counted(rows.length, "solution")}${thinned}`;
    this.count.textContent = this.limits.any ? `Within the limits: ${whole(allowed.length)} of ${total}` : total;
    this.drawPoints(allowed, refused, picked);
    this.drawLines(allowed, refused, picked);
    this.describe(picked);
  }

  drawPoints(allowed, refused, picked) {
    const view = this.views[this.view.selectedIndex],
      seen = (point) => view.map((j) => point[j]);
    const points = (rows) => rows.map((row) => seen(this.point(row))),
      { rows, truth } = this.frame;
    const fit = this.axes.selectedIndex && rangesOver([truth, rows.map(this.point)], this.objectives.length);
    const ranges = seen(fit || this.still),
      isInView = within(ranges);
    const earlier = this.trail.map((frame, age) => ({
      kind: "earlier",
      points: points(frame.rows),
      colour: colour(2),
      size: 4,
      opacity: 0.45 / (this.trail.length - age),
    }));
    const layers = [
      ...earlier,
      { kind: "true", points: truth.map(seen), colour: TRUE_COLOUR, size: 2.6 },
      { kind: "refused", points: points(refused), colour: colour(0), size: 5, opacity: 0.18 },
      { kind: "found", points: points(allowed), colour: colour(0), size: 6 },
      { kind: "ring", points: points(picked ? [picked] : []), colour: "#fff", size: 16 },
      { kind: "picked", points: points(picked ? [picked] : []), colour: PICKED, size: 12 },
    ];
    const height = clamp(0.75 * this.front.clientWidth, 300, 440),
      names = seen(this.columns.captions);
    const { svg, place } = drawFront(this.front, { names, ranges, layers, height, turn: this.turn.value });
    if (!rows.length)
      write(
        svg,
        this.front.clientWidth / 2,
        height / 2,
        this.frame.awaited ? "No feasible point yet" : "No feasible point",
        HALO,
      );
    svg.classList.add("clickable");
    svg.onclick = (event) => {
      const [x, y] = pointer(svg, event),
        distance = ([left, top]) => Math.hypot(left - x, top - y);
      this.pick(least(allowed, (row) => (isInView(...points([row])) ? distance(place(...points([row]))) : Infinity)));
    };
    this.turn.parentNode.hidden = view.length < 3;

    const beyond = points(rows).filter((point) => !isInView(point)).length;
    const entries = [
      ["found" + (beyond ? ` (${whole(beyond)} out of view)` : ""), colour(0)],
      picked && ["picked", PICKED],
      refused.length && ["outside the limits", `${colour(0)}33`],
      truth.length && ["true front", TRUE_COLOUR],
      earlier.length && ["earlier fronts", `${colour(2)}77`],
    ];
    this.key.replaceChildren(legend(entries.filter(Boolean)));
  }

  drawLines(allowed, refused, picked) {
    const { rows } = this.frame;
    for (const axis of this.objectives) [axis.lower, axis.upper] = rows.length ? extent(rows.map(axis.value)) : [0, 1];
    drawParallel(this.parallel, {
      axes: [...this.objectives, ...this.shownVariables],
      layers: [
        { kind: "refused", rows: refused, colour: "#bbb", size: 0.7, opacity: 0.4 },
        { kind: "found", rows: allowed, colour: colour(0), size: 0.8, opacity: 0.45 },
        { kind: "picked", rows: picked ? [picked] : [], colour: PICKED, size: 2.5, opacity: 1 },
      ],
      stretchesOf: (axis) => this.limits.stretchesOf(axis),
      onBrush: (axis, from, to) => this.limits.brush(axis, from, to),
      onTap: (distanceTo) => this.pick(least(allowed, distanceTo)),
    });
  }

  describe(picked) {
    const { wish, frame, columns } = this,
      limited = this.limits.any ? " within the limits" : "";
    this.forget.disabled = !wish;
    if (!picked)
      this.origin.textContent = frame.rows.length ? "No solution is within the limits." : "This front is empty.";
    else if (!wish) this.origin.textContent = `The best compromise${limited}.`;
    else if (isWished(wish, picked) && wish.environment === frame.environment) this.origin.textContent = "Your pick.";
    else this.origin.textContent = `The trade-off nearest to your pick in environment ${wish.environment}.`;
    const entry = (axis, value) => [axis.name, shown(value, axis.options ? 17 : digitsOf(axis) + 3)];
    const groups = [
      ["Set", picked ? columns.variables.map((one, column) => entry(one, picked[column])) : []],
      ["To get", picked ? this.objectives.map((one) => entry(one, one.value(picked))) : []],
      ["Given", columns.given.map((name, column) => [name, frame.given[column]]).slice(1)],
    ];
    const filled = groups.filter(([, pairs]) => pairs.length);
    this.values.replaceChildren(...filled.flatMap(([heading, pairs]) => [element("h4", {}, heading), facts(pairs)]));
  }
}

function instantOf({ given }, frame) {
  const date = given.indexOf("date");
  return `${frame.environment} (${date < 0 ? `t = ${shown(frame.given[1])}` : frame.given[date]})`;
}
