// The picked solution in every environment, beside the conditions.

class Course {
  constructor(host, solutions, frames, onChoose) {
    Object.assign(this, { solutions, frames, onChoose, panels: box("course") });
    const { given, variables, objectives } = solutions.columns,
      header = [...given, ...variables.map(({ name }) => name), ...objectives];
    const saver = (name, rowsOf) => () =>
      saveCsv(
        name,
        header,
        frames.flatMap((frame) => rowsOf(solutions.choice(frame)).map((row) => [...frame.given, ...row])),
      );
    host.append(
      element("h3", {}, "The pick over time"),
      note(
        "A line follows the picked trade-off through the environments. Its band spans all solutions within the limits.",
      ),
      this.panels,
      box(
        "controls",
        button(
          "Download the picks as CSV",
          saver("picks", ({ picked }) => [picked ?? []]),
          { name: "picks" },
        ),
        button(
          "Download all solutions within the limits as CSV",
          saver("fronts", ({ allowed }) => allowed),
          { name: "fronts" },
        ),
      ),
    );
    this.conditions = given.flatMap((name, column) =>
      column < 2 || name === "date" ? [] : this.condition(name, column),
    );
    whenResized(() => this.draw());
  }

  condition(name, column) {
    const values = this.frames.map((frame) => frame.given[column]);
    if (values.every((value) => value === null || typeof value === "number"))
      return { name, colour: INK, centre: values };
    const levels = [...new Set(values.map((value) => shown(value)))];
    if (levels.length > 2 && levels.length === values.length) return []; // Remarks or dates, which make no chart.
    return { name, colour: INK, levels, centre: values.map((value) => levels.indexOf(shown(value))) };
  }

  followed(axis) {
    const choices = this.frames.map((frame) => this.solutions.choice(frame));
    const spans = choices.map(({ allowed }) => (axis.options ? [] : extent(allowed.map(axis.value))));
    const [low, high] = [0, 1].map((side) => spans.map((span) => span[side]));
    const centre = choices.map(({ picked }) => (picked ? axis.value(picked) : null));
    const look = {
      levels: axis.options?.map((option) => shown(option)),
      logarithmic: axis.logarithmic,
      isWhole: axis.whole,
    };
    return { name: axis.name, colour: PICKED, shade: colour(0), centre, low, high, ...look };
  }

  // Call this when the pick or the limits have changed, and `draw` when only the environment has.
  follow() {
    const lines = (axes) => axes.map((axis) => this.followed(axis)),
      { shownVariables, objectives } = this.solutions;
    const groups = [
      ["Conditions", this.conditions],
      ["Variables", lines(shownVariables)],
      ["Objectives", lines(objectives)],
    ];
    this.charts = [];
    const panel = (series) => {
      const [value, chart] = [element("span"), box("")];
      this.charts.push({ series, value, chart });
      return box("panel", box("heading", element("b", {}, series.name), value), chart);
    };
    const filled = groups.filter(([, all]) => all.length);
    const { offsetHeight } = this.panels;
    this.panels.style.minHeight = `${offsetHeight}px`; // Or the page would jump while the charts are empty.
    this.panels.replaceChildren(...filled.flatMap(([heading, all]) => [element("h4", {}, heading), ...all.map(panel)]));
    this.draw();
    this.panels.style.minHeight = "";
  }

  draw() {
    const environments = this.frames.map((frame) => frame.environment),
      now = this.solutions.frame.environment;
    for (const { series, value, chart } of this.charts) {
      const { levels, logarithmic, isWhole } = series,
        current = series.centre[environments.indexOf(now)];
      value.textContent = current === null ? "–" : shown(levels ? levels[current] : current, 4);
      drawSeries(chart, { environments, lines: [series], levels, logarithmic, isWhole, now, onChoose: this.onChoose });
    }
  }
}
