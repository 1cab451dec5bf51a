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
    run: xr.Dataset | None = None,
) -> xr.Dataset:
    """`question` holds what was asked, as plain values, for the summary and the page.

    It takes over the list of inputs of the `run` that it is about, so that no table replaces one.
    """
    attrs = {
        "format_version": FORMAT_VERSION,
        "kind": kind,
        "raysim_version": __version__,
        "question": json.dumps(question, default=str),
        "warnings": json.dumps(warnings, ensure_ascii=False),
    }
    if run is not None:
        attrs["checksums"] = run.attrs.get("checksums", "{}")
    return xr.Dataset(variables, attrs=attrs)
