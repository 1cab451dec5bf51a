"""The table of inverters: which there are, how large, and which strings each takes."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..arithmetic import WATTS_IN_A_KILOWATT
from ..errors import InputError, did_you_mean, warn
from ..scene.schema import Scene, array_index
from .inverters import SYSTEM_KEY, InverterModel, inverter_model
from .wiring import Strings, mppt_inputs

SYSTEM_LABEL = "system"  # of the one that stands for `system.inverter`
_USUAL_RATIOS = (0.5, 2.5)  # DC to AC


class Inverters(NamedTuple):
    """All of a plant's. Each clips its own power. Other fields are [inverter]."""

    labels: list[str]
    models: list[InverterModel]  # the distinct ones
    model_numbers: NDArray
    banks: NDArray  # those of one bank are equal in size
    units: NDArray  # of its model's own size, that it stands for; 0 if `dc_ac_ratio` sizes it
    of_strings: NDArray  # [string]: its inverter
    inputs: NDArray  # [string]: its MPPT input, from 0

    def model_of(self, inverter: int) -> InverterModel:
        return self.models[self.model_numbers[inverter]]

    def nominal_watts(self, string_watts: NDArray) -> NDArray:
        """[inverter] AC, for strings that are designed for [string] watts of DC."""
        ratios = np.array([model.options.dc_ac_ratio for model in self.models])
        sizes = np.array([model.watts or 0 for model in self.models])
        shares = np.bincount(self.banks[self.of_strings], string_watts) / np.bincount(self.banks)
        by_ratio = shares[self.banks] / ratios[self.model_numbers]
        return np.where(self.units > 0, self.units * sizes[self.model_numbers], by_ratio)


class _Bank(NamedTuple):
    """Equal inverters, among which some strings are dealt."""

    labels: list[str]
    model: int  # the number of its entry in [[inverters]]; one past them for `system.inverter`
    units: int  # as in Inverters
    strings: NDArray


def _array_entries(scene: Scene) -> NDArray:
    """[array]: the entry that takes it, numbered as in `_Bank`."""
    entries = np.full(len(scene.arrays), len(scene.inverters))
    for number, entry in enumerate(scene.inverters):
        for choice in entry.arrays:
            index = array_index(scene, choice, f"inverters.{number}")
            if entries[index] < number:
                raise InputError(
                    f"inverters.{number}.arrays: inverters.{entries[index]} takes {choice!r} "
                    "already. To share an array out, use count, or a layout's inverter column."
                )
            entries[index] = number
    return entries


def _has_own_size(model: InverterModel) -> bool:
    return bool(model.watts) and "dc_ac_ratio" not in model.options.model_fields_set


def _dealt_bank(scene: Scene, model: InverterModel, number: int, strings: NDArray) -> _Bank:
    """For the strings of an entry, or of `system.inverter`, that no layout gives a label."""
    count = model.options.count
    if number == len(scene.inverters):
        return _Bank([SYSTEM_LABEL], number, count or 0, strings)
    label = scene.inverters[number].label or str(number + 1)
    if count and count > len(strings):
        raise InputError(
            f"{model.key}.count = {count}: its arrays have only {len(strings):,} strings, and each "
            "inverter takes whole ones. Lower count or modules_per_string."
        )
    labels = [f"{label}.{each + 1}" for each in range(count)] if count and count > 1 else [label]
    is_counted = bool(count) or not scene.inverters[number].arrays  # a layout's label names one
    return _Bank(labels, number, int(is_counted and _has_own_size(model)), strings)


def _labelled_banks(
    model: InverterModel, number: int, strings: NDArray, labels: NDArray
) -> list[_Bank]:
    """One inverter for each label that a layout gives to these strings."""
    names = list(dict.fromkeys(labels.tolist()))
    count = model.options.count
    if names and count and count != len(names):
        raise InputError(
            f"{model.key}.count = {count}, but the layout's inverter column names {len(names):,}. "
            "Remove count."
        )
    units = int(_has_own_size(model))
    return [_Bank([name], number, units, strings[labels == name]) for name in names]


def _string_entries(scene: Scene, strings: Strings) -> tuple[NDArray, NDArray]:
    """[string]: its entry, and the label of its inverter within that, or ""."""
    entries = _array_entries(scene)[strings.arrays]
    labels = strings.labels.copy()
    known = {entry.label: number for number, entry in enumerate(scene.inverters) if entry.label}
    for label, number in known.items():
        entries[labels == label] = number
        labels[labels == label] = ""
    strays = np.flatnonzero((entries == len(scene.inverters)) & (labels != ""))
    if known and len(strays):
        label = str(labels[strays[0]])
        warn(
            f"arrays.{strings.arrays[strays[0]]}.layout names the inverter {label!r}, which is no "
            f"label of [[inverters]], so it is of the kind of {SYSTEM_KEY}. "
            + (did_you_mean(label, known) or "Give it an entry if that is wrong.")
        )
    return entries, labels


def _model(scene: Scene, number: int) -> InverterModel:
    if number == len(scene.inverters):
        return inverter_model(scene, scene.system.inverter, SYSTEM_KEY, scene.system.mppt)
    entry = scene.inverters[number]
    return inverter_model(scene, entry, f"inverters.{number}", entry.mppt)


def _check_all_are_used(scene: Scene, entries: NDArray) -> None:
    for number in set(range(len(scene.inverters))) - set(entries.tolist()):
        raise InputError(
            f"inverters.{number} takes no string. List its arrays, or give it a label that a "
            "layout's inverter column has."
        )
    if len(scene.inverters) not in entries:
        for key in sorted({"inverter", "mppt"} & scene.system.model_fields_set):
            warn(
                f"system.{key} is not used, since [[inverters]] take every string. Give its keys "
                "in each of them."
            )


def _dealt(watts: NDArray, count: int) -> NDArray:
    """[string]: its inverter, such that each has a run of strings and about as many watts."""
    middles = np.cumsum(watts) - watts / 2
    firsts = np.searchsorted(middles, np.arange(count) * watts.sum() / count)
    # Among very unequal strings, none may be left without one.
    spare = np.minimum(np.maximum.accumulate(firsts - np.arange(count)), len(watts) - count)
    return np.searchsorted(spare + np.arange(count), np.arange(len(watts)), side="right") - 1


def inverters_of(scene: Scene, strings: Strings, string_watts: NDArray) -> Inverters:
    """The scene's, for strings that are rated at [string] watts. Their files are checked."""
    entries, own_labels = _string_entries(scene, strings)
    _check_all_are_used(scene, entries)
    models = {number: _model(scene, number) for number in np.unique(entries).tolist()}
    banks = []
    for number, model in models.items():
        unlabelled = np.flatnonzero((entries == number) & (own_labels == ""))
        labelled = np.flatnonzero((entries == number) & (own_labels != ""))
        if len(unlabelled):
            banks.append(_dealt_bank(scene, model, number, unlabelled))
        banks += _labelled_banks(model, number, labelled, own_labels[labelled])

    labels: list[str] = []
    of_strings = np.zeros(len(entries), int)
    for bank in banks:
        own = _dealt(string_watts[bank.strings], len(bank.labels))
        of_strings[bank.strings] = len(labels) + own
        labels += bank.labels
    if len(set(labels)) < len(labels):
        twice = next(label for label in labels if labels.count(label) > 1)
        raise InputError(f"inverters: two are called {twice!r}. Give each its own label.")

    counts = [len(bank.labels) for bank in banks]
    numbers = np.repeat([list(models).index(bank.model) for bank in banks], counts)
    per_input = [each.mppt.strings_per_input if each.mppt else 1 for each in models.values()]
    return Inverters(
        labels=labels,
        models=list(models.values()),
        model_numbers=numbers,
        banks=np.repeat(np.arange(len(banks)), counts),
        units=np.repeat([bank.units for bank in banks], counts),
        of_strings=of_strings,
        inputs=mppt_inputs(strings, of_strings, np.array(per_input)[numbers[of_strings]]),
    )


def warn_of_odd_loads(inverters: Inverters, string_watts: NDArray) -> None:
    """Of real inverters that are far too large or small for their [string] watts of DC."""
    dc = np.bincount(inverters.of_strings, string_watts) / WATTS_IN_A_KILOWATT
    ac = inverters.nominal_watts(string_watts) / WATTS_IN_A_KILOWATT
    is_odd = (dc / ac < _USUAL_RATIOS[0]) | (dc / ac > _USUAL_RATIOS[1])
    odd = np.flatnonzero(is_odd & (inverters.units > 0))
    _, firsts = np.unique(inverters.model_numbers[odd], return_index=True)
    for inverter in odd[firsts]:
        model = inverters.model_of(inverter)
        cause = f"{model.key}.count" if model.options.count else model.key
        warn(
            f"{cause} gives {ac[inverter]:,.4g} kW of inverters to {dc[inverter]:,.4g} kW of "
            "modules. If the scene is a part of the plant, give dc_ac_ratio in its place."
        )
