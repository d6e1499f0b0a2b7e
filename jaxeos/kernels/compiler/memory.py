"""Where large arrays lie. Those whose lives do not overlap share their scratch memory."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from jaxeos.kernels.compiler.graph import FLOAT, Shape
from jaxeos.kernels.compiler.instructions import TYPES, Writer


@dataclasses.dataclass(eq=False)
class Block:
    """Bytes of scratch memory, which are in use from one line of a function to another."""

    size: int
    first: int
    last: int
    offset: int = 0


@dataclasses.dataclass(frozen=True)
class Memory:
    """An array of vectors or, where all points have the same values, of scalars."""

    write: Writer
    address: str
    strides: Shape
    dtype: Any
    shared: bool
    block: Block | None = None

    def view(self, start: int | str, strides: Shape = ()) -> Self:
        cell = TYPES[self.dtype] if self.shared else self.write.cell(self.dtype)[0]
        address = self.write(f"getelementptr inbounds {cell}, ptr {self.address}, i64 {start}")
        return dataclasses.replace(self, address=address, strides=strides)

    def load(self, indices: Sequence[str] = ()) -> str:
        value = self.write(f"load {self._kind}, ptr {self._at(indices)}")
        return self.write.splat(value, self.dtype) if self.shared else value

    def store(self, value: str, indices: Sequence[str] = ()) -> None:
        if self.shared:
            value = self.write.first_lane(value, self.dtype)
        self.write.do(f"store {self._kind} {value}, ptr {self._at(indices)}")

    def keep(self) -> None:
        """Its block is in use up to here."""
        if self.block:
            self.block.last = len(self.write.lines)

    @property
    def _kind(self) -> str:
        return TYPES[self.dtype] if self.shared else self.write.vector(self.dtype)

    def _at(self, indices: Sequence[str]) -> str:
        element = self.view(offset(self.write, indices, self.strides)) if indices else self
        self.keep()
        return element.address


@dataclasses.dataclass(frozen=True)
class Rows(Memory):
    """An array that stays in its table of float64. `address` is a vector: each lane has its own."""

    def view(self, start: int | str, strides: Shape = ()) -> Self:
        pointers = self.write.in_lanes("ptr")
        address = self.write(f"getelementptr double, {pointers} {self.address}, i64 {start}")
        return dataclasses.replace(self, address=address, strides=strides)

    def load(self, indices: Sequence[str] = ()) -> str:
        value = self.write.gather(self.write.vector(FLOAT), self._at(indices))
        return self.write.convert(value, FLOAT, self.dtype)


def offset(write: Writer, indices: Sequence[str], strides: Shape) -> str:
    total = "0"
    for index, stride in zip(indices, strides, strict=False):
        total = write(f"add nsw i64 {total}, {write(f'mul nsw i64 {index}, {stride}')}")
    return total


class Scratch:
    """Hands out blocks while a function is written. Only at its end are their places known."""

    def __init__(self, write: Writer, address: str, byte: str) -> None:
        self.write, self.address, self.byte = write, address, byte
        self.blocks: list[Block] = []

    def reserve(self, size: int) -> tuple[str, Block]:
        """A new block, and its address."""
        line, alignment = len(self.write.lines), self.write.alignment
        self.blocks.append(Block(-(-size // alignment) * alignment, line, line))
        return self.write(f"getelementptr inbounds {self.byte}, ptr {self.address}"), self.blocks[
            -1
        ]

    def lay_out(self) -> int:
        """Put each block, the largest first, in the lowest gap that it fits. Gives the total."""
        self._extend_over_loops()
        blocks = sorted(self.blocks, key=lambda block: -block.size)
        table = np.array([(block.first, block.last, block.size) for block in blocks], np.int64)
        firsts, lasts, sizes = table.reshape(-1, 3).T
        offsets = np.zeros_like(sizes)
        for at, block in enumerate(blocks):
            (rivals,) = np.nonzero((firsts[:at] <= block.last) & (lasts[:at] >= block.first))
            rivals = rivals[np.argsort(offsets[rivals])]
            gap_starts = np.maximum.accumulate(np.append(0, offsets[rivals] + sizes[rivals]))
            gap_ends = np.append(offsets[rivals], np.iinfo(np.int64).max)
            offsets[at] = block.offset = int(
                gap_starts[np.argmax(gap_ends - gap_starts >= block.size)]
            )
            self.write.lines[block.first] += f", i64 {block.offset}"
        return int((offsets + sizes).max(initial=0))

    def _extend_over_loops(self) -> None:
        """What is made before a loop, and used in it, is needed again on the next turn."""
        starts, stops = np.array([(at.start, at.stop) for at in self.write.loops]).reshape(-1, 2).T
        for block in self.blocks:
            is_entered = (block.first < starts) & (starts <= block.last)
            block.last = int(stops[is_entered].max(initial=block.last))
