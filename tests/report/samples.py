"""Small problems that bring out a report's special cases."""

import html
import warnings

import numpy as np
from markdown_it import MarkdownIt

import dmoray

HOSTILE = r"""_</script><img src=x onerror="window.hacked=1">$\frac{$ 50% a|b &amp; #1 [x] *y* ~^ -- λ ../"""
SHORT = dmoray.Schedule(tau_t=2, changes=2)


def profit(x, t):
    return np.column_stack([x[:, 0], 100 + x[:, 0] ** 0.5 - (x[:, 1] - t) ** 2])


def profit_front(t):
    share = np.linspace(0, 1, 50)
    return np.column_stack([share, 100 + share**0.5])


def five(x, t):
    return np.column_stack([((x - one / 4 - t / 10) ** 2).sum(axis=1) for one in range(5)])


def closing(x, t):
    """Nothing is feasible in the second environment."""
    return np.full((len(x), 1), 1.0 if 0.05 < t < 0.15 else -1.0)


def broken(x, t):
    raise RuntimeError("the licence <server> is down")


def own(function=profit, **options):
    settings = {"n_obj": 5} if function is five else {"n_obj": 2, "maximize": [1]}
    return dmoray.Problem(function, lower=[0, 0], upper=[1, 1], **settings | options)


def pump(x, given):
    if x["speed"] > 1.9:
        raise RuntimeError(f"it diverged at {x['speed']:.3f} rpm\n{HOSTILE}")
    lift = 1 + 0.2 * (x["alloy"] == "brass") + x["mix"][0] - 0.01 * abs(np.log10(x["@gap"]) + 3)
    cost = given["price"] * x["speed"] ** 3 + 0.1 * x["blades"] + 0.02 * x["order"][0] + lift
    return {"cost": cost, HOSTILE: x["speed"] * x["blades"] ** 0.5 * lift}


def run_pump(folder, function=pump, **options):
    """Run a problem with every kind of variable, conditions, failures, and hostile names."""
    variables = {
        "speed": dmoray.Real(0, 2),
        "@gap": dmoray.Real(1e-8, 1, log=True),
        "blades": dmoray.Integer(2, 8),
        "alloy": dmoray.Choice(["brass", "=1+1", ' -2, "b"']),
        "order": dmoray.Permutation(3),
        "mix": dmoray.Shares(2),
    }
    names = {"variables": variables, "objectives": {"cost": "min", HOSTILE: "max"}, "name": HOSTILE}
    problem = dmoray.Problem(function, vectorized=False, **names)
    rows = [{"price": price, "speed": -price, "shift": f"+{price > 1}"} for price in (1.0, 2.5, 0.5, 1.5)]
    algorithm = dmoray.get_algorithm("dnsga2-a", population=24, islands=3, topology="ring", interval=2)
    settings = {"seed": 1, "backend": "inline", "on_error": "skip", "out": folder} | options
    with warnings.catch_warnings(action="ignore"):
        return dmoray.run(problem, algorithm, dmoray.Schedule(conditions=rows, evaluations=200), **settings)


def read_table(path):
    """Return a Markdown table's rows as a Markdown reader sees them, with bold text in ** **."""
    rows = []
    for token in MarkdownIt().enable("table").parse(path.read_text(encoding="utf-8")):
        if token.type == "tr_open":
            rows.append([])
        elif token.type == "inline" and token.level > 1:
            rows[-1].append("".join(piece.content or piece.markup for piece in token.children))
    return rows


def page_text(folder):
    return html.unescape((folder / "report.html").read_text(encoding="utf-8"))
