// Elements, numbers and files. A user's text only ever becomes a text node or a property, never markup.

function element(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties);
  node.append(...children);
  return node;
}

const box = (className, ...children) => element("div", { className }, ...children);
const note = (text) => element("p", { className: "note" }, text);
const labelled = (...children) => element("label", {}, ...children);
const button = (text, onclick, properties = {}) => element("button", { onclick, ...properties }, text);
const optionsOf = (texts) => texts.map((text) => new Option(text));
const menu = (name, texts, oninput) => element("select", { name, oninput }, ...optionsOf(texts));
const indices = (length) => Array.from({ length }, (_, index) => index);
const whole = (count) => count.toLocaleString("en");
const counted = (count, noun) => `${whole(count)} ${noun}${count === 1 ? "" : "s"}`;
const sum = (values) => values.reduce((total, value) => total + value, 0);
const percent = (part, all) => (all ? `${((100 * part) / all).toFixed(part < 0.1 * all && part ? 1 : 0)}%` : "–");

function figure(value, digits = 10) {
  const rounded = Number(value.toPrecision(digits));
  return rounded && (Math.abs(rounded) < 1e-3 || Math.abs(rounded) >= 1e6) ? rounded.toExponential() : String(rounded);
}

// Any cell of a table, with options spelled as Python spells them.
function shown(value, digits = 6) {
  if (Array.isArray(value)) return value.map((item) => shown(item, digits)).join(", ");
  if (typeof value === "number") return Number.isSafeInteger(value) ? String(value) : figure(value, digits);
  return value === null ? "None" : value === true ? "True" : value === false ? "False" : value;
}

function facts(pairs) {
  const entry = ([name, value]) => element("div", {}, element("dt", {}, name), element("dd", {}, shown(value)));
  return element("dl", {}, ...pairs.map(entry));
}

async function inflatedBytes(text) {
  const bytes = Uint8Array.from(atob(text), (character) => character.charCodeAt(0));
  const stream = new Response(bytes).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

const inflated = async (text) => JSON.parse(new TextDecoder().decode(await inflatedBytes(text)));

function save(name, type, content) {
  const href = URL.createObjectURL(new Blob([content], { type }));
  element("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

// As in `dmoray export`, each item of a list gets a column, and ' goes before what a spreadsheet takes for a formula.
function saveCsv(name, header, rows) {
  const items = header.map((_, j) => rows.find((row) => Array.isArray(row[j]))?.[j].length);
  const spread = (cell, j) => (items[j] ? indices(items[j]).map((item) => cell?.[item]) : [cell]);
  const names = header.flatMap((title, j) => (items[j] ? indices(items[j]).map((item) => `${title}[${item}]`) : title));
  const quoted = (text) => `"${text.replace(/^(\s*[=+\-@]|[\t\r])/, "'$1").replaceAll('"', '""')}"`;
  const line = (cells) =>
    cells.map((cell) => (typeof cell === "string" ? quoted(cell) : (cell ?? ""))).join(",") + "\n";
  save(
    `${name}.csv`,
    "text/csv",
    line(names) + rows.map((row) => line(header.flatMap((_, j) => spread(row[j], j)))).join(""),
  );
}

// A kind that the reader has opened stays as it is, so that new failures do not move the text being read.
function showFailures(host, { kinds, others }) {
  const opened = new Map([...host.querySelectorAll("details[open]")].map((node) => [node.key, node]));
  const example = (one) =>
    box(
      "example",
      facts([...one.facts, ...(one.retried ? [["tried again", "yes"]] : [])]),
      element("pre", {}, one.output),
    );
  const nodes = kinds.map(({ key, headline, count, examples }) => {
    const node = opened.get(key) ?? element("details", { key }, element("summary"), ...examples.map(example));
    node.firstChild.replaceChildren(element("b", {}, `${whole(count)} ×`), " ", headline);
    return node;
  });
  if (others) nodes.push(note(`${counted(others, "failure")} had other reasons.`));
  nodes.forEach(
    (node, place) => host.children[place] === node || host.insertBefore(node, host.children[place] ?? null),
  );
  while (host.children.length > nodes.length) host.lastChild.remove();
}

// A slider through the environments, with a button that plays them in turn.
class Player {
  constructor(onMove) {
    this.slider = element("input", { type: "range", name: "environment", min: 0, max: 0, value: 0, oninput: onMove });
    this.slider.ariaLabel = "Environment";
    this.instant = element("span", { className: "instant" });
    this.play = button("Play", () => this.toggle(), { name: "play" });
    this.onMove = onMove;
    this.controls = [
      this.play,
      labelled(element("span", { className: "wide-only" }, "Environment"), this.slider, this.instant),
    ];
  }

  get position() {
    return Number(this.slider.value);
  }

  set length(count) {
    this.slider.max = count - 1;
    this.slider.disabled = this.play.disabled = count < 2;
  }

  moveTo(position) {
    this.slider.value = position;
    this.onMove();
  }

  toggle() {
    const step = () => this.moveTo((this.position + 1) % (Number(this.slider.max) + 1));
    this.timer = this.timer ? clearInterval(this.timer) : setInterval(step, 400);
    this.play.textContent = this.timer ? "Pause" : "Play";
  }
}
