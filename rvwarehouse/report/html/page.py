"""Fill the template, with its style and script inside and a policy that allows only those."""

import base64
import hashlib
from importlib.resources import files
from typing import Any

import jinja2

from rvwarehouse.report.prose import p_value
from rvwarehouse.wording import counted

_SCRIPTS = ("columns.js", "table.js", "report.js")


def render(**content: Any) -> str:
    style, script = _asset("report.css"), "\n".join(map(_asset, _SCRIPTS))
    policy = (
        f"default-src 'none'; img-src data:; style-src {_digest(style)}; "
        f"script-src {_digest(script)}; base-uri 'none'; form-action 'none'"
    )
    environment = jinja2.Environment(
        autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.filters.update(counted=counted, p_value=p_value, number=number)
    template = environment.from_string(_asset("report.html"))
    return template.render(style=style, script=script, policy=policy, **content)


def number(value: float) -> str:
    return f"{value:,.0f}" if value % 1 == 0 or abs(value) >= 1000 else f"{value:.3g}"


def _asset(name: str) -> str:
    return files("rvwarehouse.report.html").joinpath(name).read_text(encoding="utf-8")


def _digest(text: str) -> str:
    return f"'sha256-{base64.b64encode(hashlib.sha256(text.encode()).digest()).decode()}'"
