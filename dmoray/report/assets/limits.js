// The reader's limits on objectives and variables: [low, high] for a number, and a set of positions for a choice.

class Limits {
  constructor(axes, onChange) {
    this.limits = new Map();
    this.onChange = onChange;
    const adder = menu("limit", ["Add a limit on…", ...axes.map((axis) => axis.name)], () => {
      const axis = axes[adder.selectedIndex - 1];
      adder.selectedIndex = 0;
      if (!this.limits.has(axis)) this.set(axis, axis.options ? new Set(axis.options.keys()) : [-Infinity, Infinity]);
    });
    adder.ariaLabel = "Add a limit";
    this.chips = element("span", { className: "chips" });
    this.controls = [adder, this.chips];
  }

  get any() {
    return this.limits.size > 0;
  }

  allows(row) {
    for (const [axis, limit] of this.limits) {
      const value = axis.value(row);
      if (axis.options ? !limit.has(value) : value < limit[0] || value > limit[1]) return false;
    }
    return true;
  }

  // The allowed parts of an axis, as shares of its length.
  stretchesOf(axis) {
    const limit = this.limits.get(axis);
    if (!limit) return [];
    if (axis.options) return [...limit].map((index) => [-0.04, 0.04].map((side) => shareOf(axis, index) + side));
    return [limit.map((value) => shareOf(axis, axis.logarithmic ? Math.max(value, Number.MIN_VALUE) : value))];
  }

  // A drag that reaches an end of the axis leaves that side open, as other environments may go beyond it.
  brush(axis, from, to) {
    const rounded = (share) => Number(valueAt(axis, share).toPrecision(digitsOf(axis)));
    const [low, high] = [from <= 0 ? -Infinity : rounded(from), to >= 1 ? Infinity : rounded(to)];
    if (axis.options)
      this.set(axis, new Set([...axis.options.keys()].filter((index) => index >= low && index <= high)));
    else this.set(axis, axis.whole ? [Math.ceil(low), Math.floor(high)] : [low, high]);
  }

  set(axis, limit) {
    limit ? this.limits.set(axis, limit) : this.limits.delete(axis);
    this.chips.replaceChildren(...[...this.limits].map((entry) => this.chip(...entry)));
    this.onChange();
  }

  chip(axis, limit) {
    const tick = (option, index) => {
      const oninput = ({ target }) => (target.checked ? limit.add(index) : limit.delete(index), this.onChange());
      return labelled(element("input", { type: "checkbox", checked: limit.has(index), oninput }), shown(option));
    };
    const bound = (side) => {
      const open = side ? Infinity : -Infinity,
        value = Number.isFinite(limit[side]) ? limit[side] : "";
      const oninput = ({ target }) => (
        (limit[side] = target.value === "" ? open : target.valueAsNumber),
        this.onChange()
      );
      const ariaLabel = `${side ? "Highest" : "Lowest"} ${axis.name}`;
      return element("input", { type: "number", step: "any", placeholder: "any", ariaLabel, value, oninput });
    };
    const name = element("b", {}, axis.name);
    const parts = axis.options ? [name, ...axis.options.map(tick)] : [bound(0), "≤", name, "≤", bound(1)];
    const remover = button("×", () => this.set(axis, null), { ariaLabel: `Remove the limit on ${axis.name}` });
    return element("span", { className: "chip" }, ...parts, remover);
  }
}
