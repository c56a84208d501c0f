"""From `[material]` and `[[materials]]` to each bar's law and weight."""

from collections.abc import Sequence

import numpy as np
from attrs import frozen

from trussproblem.arrays import Floats, Ints
from trussproblem.model.elasticity import Elasticity
from trussproblem.statement.geometry import bar_values, numbers, unit
from trussproblem.statement.kinds import Refusal
from trussproblem.statement.sections import BarMaterial, Material


@frozen(eq=False)
class _Part:
    """A material, and the bars that it applies to: a single entry stands for all bars."""

    material: Material
    bars: Ints
    count: int | None
    place: str


class Materials:
    """The materials of `count` listed bars, or of a grid if that is None."""

    def __init__(self, common: Material, others: Sequence[BarMaterial], count: int | None) -> None:
        if others and count is None:
            raise Refusal("needs an explicit [truss], since the bars of a [grid] are not listed", "materials")
        varied = others or np.ndim(common.E or 0) or np.ndim(common.density or 0)
        self._size = (count or 1) if varied else 1
        self._parts = [_Part(common, np.arange(self._size), count, "material")]
        taken = np.zeros(self._size, bool)
        for index, material in enumerate(others):
            place = f"materials[{index}]"
            bars = numbers(material.bars, self._size, "bar", f"{place}.bars")
            if taken[bars].any():
                raise Refusal(f"bar {bars[taken[bars]][0]} has an earlier material too", f"{place}.bars")
            taken[bars] = True
            self._parts.append(_Part(material, bars, len(bars), place))

    def elasticity(self) -> Elasticity:
        """Return the stress-strain laws."""
        laws, lacking = [], np.ones(self._size, bool)
        for part in self._parts:
            if part.material.curve is not None:
                laws.append((part.bars, Elasticity.from_curve(np.array(part.material.curve))))
            elif part.material.E is not None:
                laws.append((part.bars, Elasticity.linear(bar_values(part.material.E, part.count, f"{part.place}.E"))))
            else:
                continue
            lacking[part.bars] = False
        if lacking.any():
            whose = "" if lacking.all() else f" of bar {lacking.argmax()}"
            raise Refusal(f"give the modulus 'E', or a stress-strain 'curve'{whose}", "material")
        return Elasticity.combine(self._size, laws)

    def weight(self, dimension: int) -> tuple[Floats, Floats | None]:
        """Return the densities, which are 1 if none is given, and the direction of any self-weight."""
        density, gravity = np.full(self._size, np.nan), np.zeros((self._size, dimension))
        for part in self._parts:
            if part.material.density is not None:
                density[part.bars] = bar_values(part.material.density, part.count, f"{part.place}.density")
            if part.material.gravity is not None:
                gravity[part.bars] = unit(part.material.gravity, dimension, f"{part.place}.gravity")
        unknown = np.isnan(density)
        if (unknown & gravity.any(axis=1)).any():
            raise Refusal("gravity turns self-weight on, which needs a 'density' for every bar", "material")
        if unknown.any() and not unknown.all():
            raise Refusal(f"bar {unknown.argmax()} has no 'density', but others have one", "material")
        density[unknown] = 1
        return density, gravity if (density[:, None] * gravity).any() else None
