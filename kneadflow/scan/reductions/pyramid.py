"""Which levels of a scan's reductions are stored, and how each is cut into chunks."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from kneadflow.scan.definition import ScanDefinition
from kneadflow.scan.grid import Partition, Shape
from kneadflow.scan.levels import Level
from kneadflow.scan.reductions.blocks import block_shape
from kneadflow.scan.selection import Selection

_MOST_HALVINGS_IN_A_BLOCK = 6  # A cell of a still coarser level could be wider than a block.
_MOST_BLOCKS_ALONG_A_CHUNK = 4  # More would make fewer files, but longer tasks.


@dataclass(frozen=True)
class Pyramid:
    """The levels from the `finest` that is wanted to the coarsest, for a scan that is read in blocks of one shape."""

    finest: Level
    block: Shape

    @classmethod
    def of(cls, definition: ScanDefinition, partition: Partition, selections: Sequence[Selection], finest: int) -> Self:
        """Return the levels for some resolved selections of a scan whose store has this partition."""
        is_local = all(each.reduction.is_local for each in selections)
        block = block_shape(partition, definition.method.bytes_in_memory) if is_local else partition.shape
        return cls(Level(partition.shape, finest), block)

    @property
    def levels(self) -> list[Level]:
        """The levels that are computed. The first is made from the scan, and each other from the one before it."""
        first = min(self.finest.number, _MOST_HALVINGS_IN_A_BLOCK)
        last = max(self.finest.number, Level.coarsest(self.finest.grid).number)
        return [self.finest.at(number) for number in range(first, last + 1)]

    @property
    def shown_levels(self) -> list[Level]:
        return [level for level in self.levels if level.number >= self.finest.number]

    def partition(self, level: Level) -> Partition:
        """Cut a level into chunks. They grow from level to level, until they have as many points as a block."""
        first = self.levels[0]
        sides = []
        for axis, cells in enumerate(first.cells_in(self.block)):
            factor = first.factors[axis]
            blocks = min(min(factor, _MOST_BLOCKS_ALONG_A_CHUNK) * level.factors_over(first)[axis], factor)
            sides.append(min(cells * blocks, level.shape[axis]))
        return Partition(level.shape, tuple(sides))
