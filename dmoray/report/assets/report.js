// The report: puts each chart that page.py has made room for into its place.

const data = JSON.parse(document.getElementById("data").textContent);
const charts = {};

function drawn(draw) {
  draw();
  whenResized(draw);
}

// Scores and solutions show the same environment.
const choose = (environment) => charts.solutions?.choose(environment);
const markEnvironment = (environment) => charts.metrics?.show(data.charts.metrics, [[0, "Score"]], environment);

const CHARTS = {
  async solutions(host, columns) {
    const frames = await inflated(columns.frames);
    const player = new Player(() => (show(), course.draw()));
    const solutions = new Solutions(host, columns, player.controls, () => course.follow());
    const course = new Course(host, solutions, frames, choose);
    function show() {
      const frame = frames[player.position];
      player.instant.textContent = instantOf(columns, frame);
      solutions.show(frames, frame);
      markEnvironment(frame.environment);
    }
    player.length = frames.length;
    show();
    course.follow();
    return {
      solutions,
      choose: (k) => player.moveTo(least(indices(frames.length), (place) => Math.abs(frames[place].environment - k))),
    };
  },

  metrics(host, series) {
    const metrics = new Metrics(host, choose);
    metrics.show(series, [[0, "Score"]]);
    return metrics;
  },

  async comparison(host, { algorithms, featured, cases }) {
    const titles = cases.map(({ title }) => title);
    const comparison = new Comparison(host, { algorithms, featured, titles, load: (position) => cases[position] });
    await comparison.open();
    return comparison;
  },

  islands(host, { graph, shares }) {
    host.append(box(""), box(""));
    drawn(() => (showIslands(host.firstChild, graph), showShares(host.lastChild, shares)));
  },

  seconds(host, { environments, seconds }) {
    const paints = [colour(0), colour(4)],
      layers = seconds.map((values, place) => ({ values, colour: paints[place] }));
    host.append(
      box(""),
      legend([
        ["evaluating", paints[0]],
        ["the algorithm", paints[1]],
      ]),
    );
    drawn(() => drawStack(host.firstChild, { environments, layers, title: "Seconds, all islands" }));
  },

  failures: showFailures,
};

for (const node of document.querySelectorAll("[data-download]")) {
  node.onclick = async () => {
    const name = node.dataset.download,
      { header, rows } = await inflated(data.downloads[name]);
    saveCsv(name, header, rows);
  };
}

const places = [...document.querySelectorAll("[data-chart]")];
const ready = Promise.all(
  places.map(async (host) => {
    const name = host.dataset.chart;
    charts[name] = await CHARTS[name](host, data.charts[name]);
  }),
);
