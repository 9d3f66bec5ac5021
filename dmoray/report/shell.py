"""What the report and the live page share: their charts, their style and their policy."""

import base64
import hashlib
import json
from html import escape
from importlib import resources

from dmoray.figures.style import COLOURS, TRUE_COLOUR

CHARTS = ("text", "drawing", "series", "fronts", "parallel", "limits", "solutions", "comparison", "islands")
"""The scripts in `assets` that both pages load, in this order."""


def asset(name: str, package: str = "dmoray.report") -> str:
    return resources.files(package).joinpath("assets", name).read_text(encoding="utf-8")


def with_charts(*own: str) -> str:
    """Return one script that holds the charts, and then a page's own code."""
    colours = f"const COLOURS = {json.dumps(COLOURS)}, TRUE_COLOUR = {json.dumps(TRUE_COLOUR)};"
    return "\n".join(['"use strict";', colours, *(asset(f"{name}.js") for name in CHARTS), *own])


def policy(script: str, *more: str) -> str:
    """Return a content security policy under which only this script runs, and nothing is loaded."""
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    rules = ["default-src 'none'", "img-src data:", "style-src 'unsafe-inline'", "base-uri 'none'"]
    return "; ".join([*rules, "form-action 'none'", f"script-src 'sha256-{digest}'", *more])


def html_page(title: str, body: str, script: str, *rules: str) -> str:
    return f"""<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="{policy(script, *rules)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>{escape(title)}</title>
<link rel="icon" href="data:,">
<style>{asset("page.css")}</style>
</head>
<body>
{body}
<script>{script}</script>
</body>
</html>
"""
