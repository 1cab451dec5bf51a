"""A plant as the estimator sees it: sections, strings and inverters, whatever wrote them.

The sections are the world's frames. Like things are put in three kinds of group. Only snow rests on
their being alike, and that is checked:

- A *facet* is the modules of one kind that face nearly the same way. It gives their open beam.
- A *stratum* is the strings of one kind that face roughly the same way. They share a pool.
- A *domain* is the strings of one array, inverter and stratum. All figures are sums of domains'.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from ..arithmetic import evenly, firsts_of, row_numbers, sums_by
from ..energy.electrics import Electrics
from ..geometry.mesh import Z
from ..geometry.module import ModuleShape
from ..geometry.pools import LEVEL, all_modules
from ..geometry.receivers import SIDES, Receivers
from ..geometry.world import STILL, World
from ..model.building import Model
from ..optics.specular import at_cosines
from ..tracing.moments import Moments
from .clusters import clusters, medoids

_TELLING_POSES = 12  # in which moving sections are told apart
_MOST_FACETS = 128
_FACET_RADIUS = np.radians(0.01)
_MOST_STRATA = 12  # over all kinds; each costs two receivers
_FEWEST_STRATA = 3  # that a kind may have, however many kinds there are
_STRATUM_RADIUS = np.radians(5)
_SNOWY_STRATUM_RADIUS = np.radians(0.2)  # a stratum shares its snow, which slides by the tilt
_MOST_STRINGS_APART = 64  # that are each a domain, if the output asks for their energies


class Facets(NamedTuple):
    frames: NDArray  # [facet]: the section that stands for it
    kinds: NDArray  # [facet]
    of_modules: NDArray  # [module]


@dataclass(frozen=True, eq=False)
class Plant:
    """Modules are in the order of their wiring, so that each string's follow each other."""

    world: World
    electrics: Electrics  # the tables of strings and of inverters
    places: NDArray  # [module, array index or row or column or level]
    faces: list[Receivers]  # of each side: [module], behind its glass
    responses: NDArray  # [kind, side, cosine]: angular
    facets: Facets
    orientations: NDArray  # [string, coordinate]: their distances are angles in radians
    strata: NDArray  # [string]
    domains: NDArray  # [string]

    @property
    def kinds(self) -> NDArray:
        """[string]: its kind of module."""
        return self.electrics.kinds

    @property
    def firsts(self) -> NDArray:
        """[string]: its first module."""
        return self.electrics.strings.starts[:-1]

    @cached_property
    def lengths(self) -> NDArray:
        """[string]: its modules."""
        return self.electrics.strings.lengths

    @property
    def usual_length(self) -> float:
        """The mean, over the modules, of their string's length."""
        return float(np.average(self.lengths, weights=self.lengths))

    @property
    def levels(self) -> NDArray:
        """[module]: its place up its table, from 0."""
        return self.places[:, LEVEL] - 1

    @cached_property
    def stacks(self) -> NDArray:
        """[string]: the modules up the slope of its tables."""
        by_array = np.array([array.spec.stack for array in self.world.arrays])
        return by_array[self.electrics.strings.arrays]

    @cached_property
    def shapes(self) -> list[ModuleShape]:
        """Of each kind."""
        arrays = self.electrics.strings.arrays[firsts_of(self.kinds)]
        return [self.world.arrays[index].shape.module for index in arrays]

    @cached_property
    def stratum_kinds(self) -> NDArray:
        return self.kinds[firsts_of(self.strata)]

    @cached_property
    def stratum_modules(self) -> NDArray:
        return np.bincount(self.strata, self.lengths)

    @cached_property
    def domain_modules(self) -> NDArray:
        return np.bincount(self.domains, self.lengths)

    @cached_property
    def _domain_firsts(self) -> NDArray:
        return firsts_of(self.domains)

    def of_domains(self, of_strings: NDArray) -> NDArray:
        """[domain]: what all its strings have in common, such as their stratum or inverter."""
        return of_strings[self._domain_firsts]

    def facet_modules(self, groups: NDArray) -> sparse.csr_array:
        """[group, facet]: how many modules of each, if the strings are in these groups."""
        places = (np.repeat(groups, self.lengths), self.facets.of_modules)
        return sparse.csr_array((np.ones(len(self.places), np.float32), places))

    def cosines(self, moments: Moments) -> NDArray:
        """[moment, facet]: of the sun's incidence, negative on the rear."""
        frames = self.facets.frames
        if (self.world.frame_motions[frames] == STILL).all():
            return (moments.suns @ self.world.axes[frames, Z].T).astype(np.float32)
        normals = front_normals(self.world, moments.poses, frames)
        return np.einsum("mfx,mx->mf", normals, moments.suns).astype(np.float32)

    def responded(self, cosines: NDArray) -> NDArray:
        """Those [moment, facet] cosines' sizes, times the angular response of their side."""
        rows = len(SIDES) * self.facets.kinds + (cosines < 0)
        return np.abs(cosines) * at_cosines(self.responses, np.abs(cosines), rows)


def front_normals(world: World, poses: NDArray, frames: NDArray) -> NDArray:
    """[pose, frame, xyz]: of sections' fronts."""
    return world.posed_directions(poses, frames, np.tile(np.eye(3)[Z], (len(frames), 1)))


def _section_orientations(model: Model) -> NDArray:
    """[frame, coordinate]: its normals in a few poses, scaled so that distances are RMS angles."""
    world = model.survey.world
    steps = np.zeros(1, int)
    if model.poses.size and len(model.lit_steps):
        steps = model.lit_steps[evenly(len(model.lit_steps), _TELLING_POSES)]
    normals = front_normals(world, model.poses[steps], np.arange(len(world.axes)))
    return normals.transpose(1, 0, 2).reshape(len(world.axes), -1) / np.sqrt(len(steps))


def _facets(orientations: NDArray, frames: NDArray, kinds: NDArray) -> Facets:
    """For modules in these frames and of these kinds."""
    sections, firsts, own, modules = np.unique(frames, True, True, True)
    points = orientations[sections]
    labels = row_numbers(kinds[firsts], clusters(points, modules, _MOST_FACETS, _FACET_RADIUS))
    middles = medoids(points, labels)
    return Facets(sections[middles], kinds[firsts[middles]], labels[own])


def _strata(orientations: NDArray, kinds: NDArray, lengths: NDArray, radius: float) -> NDArray:
    """[string], for strings with these."""
    most = max(_MOST_STRATA // (kinds.max() + 1), _FEWEST_STRATA)
    within = np.zeros(len(kinds), int)
    for kind in range(kinds.max() + 1):
        own = kinds == kind
        within[own] = clusters(orientations[own], lengths[own], most, radius)
    return row_numbers(kinds, within)


def plant_of(model: Model) -> Plant:
    """That of the model's first case."""
    survey = model.survey
    electrics = model.cases[0].electrics
    assert electrics is not None
    strings = electrics.strings
    lengths = strings.lengths
    places = all_modules(survey.world)[strings.modules]
    faces = [survey.module_receivers(places, side) for side in SIDES]
    kind_count = electrics.kinds.max() + 1

    of_sections = _section_orientations(model)
    in_string = np.repeat(np.arange(len(lengths)), lengths)
    orientations = sums_by(in_string, of_sections[faces[0].frames], len(lengths)) / lengths[:, None]
    has_snow = any(case.scene.system.snow for case in model.cases)
    radius = _SNOWY_STRATUM_RADIUS if has_snow else _STRATUM_RADIUS
    strata = _strata(orientations, electrics.kinds, lengths, radius)
    are_apart = model.output.strings and len(lengths) <= _MOST_STRINGS_APART
    alone = np.arange(len(lengths)) * are_apart
    responses = np.array(survey.responses[: len(SIDES) * kind_count], np.float32)
    return Plant(
        world=survey.world,
        electrics=electrics,
        places=places,
        faces=faces,
        responses=responses.reshape(kind_count, len(SIDES), -1),
        facets=_facets(of_sections, faces[0].frames, electrics.kinds[in_string]),
        orientations=orientations,
        strata=strata,
        domains=row_numbers(strata, strings.arrays, electrics.inverters.of_strings, alone),
    )
