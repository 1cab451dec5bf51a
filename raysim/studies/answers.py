"""The small dataset with which a fit, a rating or a study of operation answers."""

import json
from collections.abc import Mapping

import xarray as xr

from ..results.variables import FORMAT_VERSION
from ..version import __version__


def answer(
    kind: str,
    variables: Mapping[str, xr.Variable],
    warnings: list[str],
    question: Mapping[str, object],
) -> xr.Dataset:
    """`question` holds what was asked, as plain values, for the summary and the page."""
    attrs = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "raysim_version": __version__,
        "question": json.dumps(question, default=str),
        "warnings": json.dumps(warnings, ensure_ascii=False),
    }
    return xr.Dataset(variables, attrs=attrs)
