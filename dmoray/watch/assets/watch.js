// The live page. It takes the server's pulse once a second, and asks for more only when that has changed.

const PULSE_MILLISECONDS = 1000;
const QUIET_SECONDS = 30;
const GONE = "The server does not answer, so this is the last that it showed. The command dmoray watch starts another.";
const ABOUT_GRAPH = "A circle's area is its island's share of the evaluations. Arrows are migrations.";
const STRETCHES = {
  "everything": {},
  "the last hour": { start: -3600 },
  "the last 10 minutes": { start: -600 },
  "the last minute": { start: -60 },
};

const byId = (id) => document.getElementById(id);
const token = new URLSearchParams(location.search).get("token");

async function ask(question, query = {}) {
  const response = await fetch(`/${question}?${new URLSearchParams({ token, ...query })}`).catch(() => null);
  if (!response) throw new Error(GONE);
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

// Returns a function that does `task`, but never twice at once: calls that come meanwhile lead to one more turn.
function oneAtATime(task) {
  let running = Promise.resolve(),
    waiting = null;
  return () => {
    waiting ??= running.then(() => ((waiting = null), task()));
    running = waiting.catch(() => (page.version = null)); // The next pulse tries again.
    return waiting;
  };
}

function section(heading, ...children) {
  const node = element("section", {}, element("h2", {}, heading), ...children);
  byId("main").append(node);
  return node;
}

// The section with the timeline. A bar is a `noun`, and `paints` explains the bars' colours.
class Workers {
  constructor({ noun, meaning, paints, about, whyEmpty }) {
    Object.assign(this, { noun, meaning, paints, about, whyEmpty, zoomed: null, timeline: box("timeline"), key: box("") });
    this.update = oneAtATime(this.update.bind(this));
    const choose = () => this.zoom(null);
    this.stretches = menu("stretch", Object.keys(STRETCHES), choose);
    this.zoomOut = button("Zoom out", choose, { name: "zoom-out", hidden: true });
    const advice = element("span", { className: "count" }, "Drag to zoom in.");
    this.controls = box("controls", labelled("Show", this.stretches), this.zoomOut, advice);
    section("Workers", this.controls, this.timeline, this.key);
  }

  zoom(stretch) {
    this.zoomed = stretch;
    this.update();
  }

  async update() {
    const view = await ask("timeline", this.zoomed ?? STRETCHES[this.stretches.value]);
    if (isDragged(this.timeline)) return;
    this.zoomOut.hidden = !this.zoomed;
    this.controls.hidden = !view.lanes.length && !this.zoomed;
    this.key.replaceChildren();
    if (!view.lanes.length)
      return this.timeline.replaceChildren(note(this.zoomed ? "No worker was busy then." : this.whyEmpty()));
    drawTimeline(this.timeline, view, (start, stop) => this.zoom({ start, stop }), this.about);
    const meaning = view.bars ? this.meaning : "The height shows how busy a worker was.",
      lines = view.changes.length ? " Numbered lines mark where environments began." : "";
    this.key.append(
      legend([...(view.bars ? this.paints : [["busy", BUSY[0]]]), ["failed", FAILED]]),
      note(`${counted(view.evaluations, this.noun)}. ${meaning}${lines}`),
    );
  }
}

class RunView {
  constructor(columns, { scoring }) {
    this.columns = columns;
    for (const name of ["updateFront", "updateIslands"]) this[name] = oneAtATime(this[name].bind(this));
    const update = () => (this.updateFront(), this.updateIslands());
    this.follow = element("input", {
      type: "checkbox",
      name: "follow",
      checked: true,
      oninput: () => (this.catchUp(), update()),
    });
    this.player = new Player(() => ((this.follow.checked = false), update()));
    this.fronts = section("Front");
    this.solutions = new Solutions(this.fronts, columns, [...this.player.controls, labelled(this.follow, "Follow")]);

    this.workers = new Workers({
      noun: "evaluation",
      meaning: "Each bar is one, and its shade changes with the environment.",
      paints: [["evaluating", BUSY[0]]],
      about: (environment, island) => ({
        paint: BUSY[environment % 2],
        text: `in environment ${environment}, for ${island < 0 ? "the coordinator" : `island ${island}`}`,
      }),
      whyEmpty: () =>
        this.summary.hasHistory
          ? "No evaluation has ended yet."
          : "This run keeps no history of its evaluations. To see them here, give it --history.",
    });

    [this.failures, this.graph, this.shares] = ["failures", "islands", ""].map((name) => box(name));
    section("Failures", this.failures);
    this.scope = menu("scope", ["the whole run", "the environment shown above"], () => this.updateIslands());
    section("Islands", box("controls", labelled("Show", this.scope)), note(ABOUT_GRAPH), this.graph, this.shares);
    this.scores = section("Scores", note(`Each environment, scored ${scoring}.`));
    this.metrics = new Metrics(this.scores, (environment) => this.player.moveTo(environment));
    whenResized(() => this.summary && this.show(this.summary));
  }

  async show(summary) {
    this.summary = summary;
    this.player.length = Math.max(summary.environments, 1);
    this.catchUp();
    this.scores.hidden = !summary.scores;
    showShares(this.shares, summary.shares);
    await Promise.all([this.updateFront(), this.updateIslands(), this.workers.update()]);
  }

  catchUp() {
    if (this.follow.checked) this.player.slider.value = this.player.slider.max;
  }

  async updateFront() {
    const environment = this.player.position,
      { frames, ongoing } = await ask("front", { environment });
    const frame = frames.at(-1),
      { scores, status } = this.summary;
    this.player.instant.textContent = instantOf(this.columns, frame) + (ongoing ? ", so far" : "");
    if (!isDragged(this.fronts))
      this.solutions.show(
        frames,
        { ...frame, awaited: ongoing && ["starting", "running"].includes(status) },
        frames.slice(0, -1),
      );
    if (scores) this.metrics.show(scores, [[0, "Score"]], Math.min(environment, scores.environments.at(-1)));
  }

  async updateIslands() {
    showIslands(
      this.graph,
      await ask("islands", this.scope.selectedIndex ? { environment: this.player.position } : {}),
    );
  }
}

// A chart is not redrawn under the reader's hand, but at the next pulse.
function isDragged(host) {
  const dragged = host.querySelector(".dragged");
  if (dragged) page.isBehind = true;
  return dragged;
}

class StudyView {
  constructor({ algorithms, featured, grid, scoring, seeds }) {
    const titles = grid.map(({ title }) => title);
    [this.grid, this.failures] = [box("scroll"), box("failures")];
    section("Runs", note("The mean over the seeds that are done. A cell's bar shows how many those are."), this.grid);
    this.workers = new Workers({
      noun: "run",
      meaning: "Each bar is one, and appears when it has been saved.",
      paints: algorithms.map((name, position) => [name, colour(position)]),
      about: ({ position, algorithm, seed }) => ({
        paint: colour(algorithm),
        text: `${algorithms[algorithm]} on ${titles[position]}, seed ${seeds[seed]}`,
      }),
      whyEmpty: () => "No run has been saved with its times yet.",
    });
    section("Failures", this.failures);
    const host = section(
      "Over time",
      note(`Each environment, scored ${scoring}. Lines are means over the seeds, and bands span a standard deviation.`),
    );
    this.comparison = new Comparison(host, {
      algorithms,
      featured,
      titles,
      load: (position) => ask("case", { position }),
    });

    this.updateIslands = oneAtATime(this.updateIslands.bind(this));
    const menus = [
      ["Problem", "position", titles],
      ["Algorithm", "algorithm", algorithms],
      ["Seed", "seed", seeds],
    ].map(([label, name, texts]) => labelled(label, menu(name, texts, this.updateIslands)));
    [this.run, this.graph] = [box("controls", ...menus), box("islands")];
    section("Islands", this.run, note(`Over one whole run. ${ABOUT_GRAPH}`), this.graph);
    whenResized(() => (this.workers.update(), this.updateIslands()));
  }

  async updateIslands() {
    const places = [...this.run.querySelectorAll("select")].map((one) => [one.name, one.selectedIndex]),
      graph = await ask("islands", Object.fromEntries(places));
    if (graph.islands.length) showIslands(this.graph, graph);
    else this.graph.replaceChildren(note("This run is not done, has failed, or was stored without its islands."));
  }

  async show({ algorithms, seeds, grid }) {
    const label = (text) => element("th", { className: `label${text.length > 40 ? " long" : ""}` }, text);
    const cell = (entry) => {
      const { mean = "", done = 0, failed = 0 } = entry ?? {};
      const style = `--paint: ${failed ? FAILED : colour(0)}33; --share: ${done / seeds.length}`;
      return element(
        "td",
        { className: "bar", style, title: `${done} of ${seeds.length} seeds` },
        mean + (failed ? ` (${failed} failed)` : ""),
      );
    };
    const header = element(
      "tr",
      {},
      label("Problem"),
      label("Metric"),
      ...algorithms.map((name) => element("th", {}, name)),
    );
    const rows = grid.map(({ title, metric, cells }) =>
      element("tr", {}, label(title), label(metric), ...cells.map(cell)),
    );
    this.grid.replaceChildren(
      element("table", { className: "grid" }, element("thead", {}, header), element("tbody", {}, ...rows)),
    );
    await Promise.all([this.comparison.open(), this.workers.update(), this.updateIslands()]);
  }
}

const page = { version: null, edition: null, view: null, summary: null, isBehind: false };

function duration(seconds) {
  const [, unit, word] = TIME_UNITS.find(([longer]) => seconds >= longer);
  return `${Math.round(seconds / unit)} ${word.toLowerCase()}`;
}

function showStatus(status, text, troubles) {
  Object.assign(byId("status"), { className: `status ${status}`, textContent: text });
  const warnings = [...troubles, ...(page.summary?.warnings ?? [])].filter(Boolean);
  if (warnings.join("") === byId("warnings").textContent) return;
  byId("warnings").replaceChildren(...warnings.map((warning) => element("li", {}, warning)));
}

async function update({ kind, edition, version }) {
  if (page.view && edition !== page.edition) return location.reload();
  const summary = await ask("summary");
  if (!page.view) {
    const columns = kind === "run" && (await ask("columns"));
    Object.assign(page, { edition, view: columns ? new RunView(columns, summary) : new StudyView(summary) });
  }
  Object.assign(page, { summary, version, isBehind: false });
  document.title = byId("title").textContent = summary.title;
  byId("lead").textContent = summary.lead;
  byId("progress").value = summary.progress;
  byId("figures").replaceChildren(facts(summary.figures));
  if (summary.failures.kinds.length) showFailures(page.view.failures, summary.failures);
  else page.view.failures.replaceChildren(note("Nothing has failed."));
  await page.view.show(summary);
}

async function takePulse() {
  try {
    const pulse = await ask("pulse");
    if (pulse.kind && (pulse.version !== page.version || page.isBehind)) await update(pulse);
    const status = page.summary?.status ?? "waiting",
      isQuiet = status === "running" && pulse.quiet > QUIET_SECONDS;
    showStatus(isQuiet ? "quiet" : status, isQuiet ? `nothing new for ${duration(pulse.quiet)}` : status, [
      pulse.trouble,
    ]);
  } catch (error) {
    page.version = null;
    const isGone = error.message === GONE,
      known = page.summary?.status ?? "waiting";
    const status = isGone && known !== "finished" ? "offline" : known;
    showStatus(status, status, [error.message]);
  }
}

const ready = takePulse();
(async () => {
  await ready;
  while (true) {
    await new Promise((resolve) => setTimeout(resolve, PULSE_MILLISECONDS));
    if (!document.hidden) await takePulse();
  }
})();
