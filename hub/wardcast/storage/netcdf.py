"""The part of classic netCDF (64-bit offsets) that results use: fixed dimensions, and one text for the whole file.

A run has thousands of small files, on which scipy's general reader and writer take several times as long.
"""

from __future__ import annotations

import math
import struct
from collections.abc import Mapping, Sequence
from functools import lru_cache

import numpy as np

Variables = Mapping[str, tuple[Sequence[str], np.ndarray]]
"""By name: the dimensions, and the values."""

_DIMENSIONS, _VARIABLES, _ATTRIBUTES = 10, 11, 12
_CHAR, _SHORT = 2, 3
_TYPES = {code: np.dtype(name) for code, name in enumerate(("i1", "S1", ">i2", ">i4", ">f4", ">f8"), 1)}
_NATIVE = {code: kind.newbyteorder("=") for code, kind in _TYPES.items()}
_CODES = {kind: code for code, kind in _NATIVE.items()}
# What xarray needs to decode characters as text, and -1 among short integers as missing.
_HINTS = {_CHAR: ("_Encoding", _CHAR, b"utf-8"), _SHORT: ("_FillValue", _SHORT, b"\xff\xff")}
_NUMBER, _PLACE = struct.Struct(">I"), struct.Struct(">IIQ")
_LISTS: list[tuple[bytes, list[tuple[str, list[int], int, int]]]] = []


def write(variables: Variables, attribute: str, text: bytes) -> bytes:
    sizes = {dim: size for dims, values in variables.values() for dim, size in zip(dims, values.shape, strict=True)}
    order = {dim: place for place, dim in enumerate(sizes)}
    header = [b"CDF\x02", _numbers(0, _DIMENSIONS, len(sizes))]
    header += [_name(dim) + _NUMBER.pack(size) for dim, size in sizes.items()]
    header += [_attribute(attribute, _CHAR, text), _numbers(_VARIABLES, len(variables))]
    codes = [_CODES[values.dtype] for _, values in variables.values()]
    entries = [
        _entry(name, tuple(order[dim] for dim in dims), code)
        for (name, (dims, _)), code in zip(variables.items(), codes, strict=True)
    ]
    start = sum(map(len, header + entries)) + _PLACE.size * len(entries)
    data: list[bytes | memoryview] = []
    for entry, code, (_, values) in zip(entries, codes, variables.values(), strict=True):
        size = values.nbytes + -values.nbytes % 4
        header += [entry, _PLACE.pack(code, min(size, 2**32 - 1), start)]
        data += [np.ascontiguousarray(values, _TYPES[code]).data, bytes(size - values.nbytes)]
        start += size
    return b"".join(header + data)


def _numbers(*numbers: int) -> bytes:
    return struct.pack(f">{len(numbers)}I", *numbers)


def _counted(content: bytes, width: int = 1) -> bytes:
    return _NUMBER.pack(len(content) // width) + content + bytes(-len(content) % 4)


@lru_cache(maxsize=256)
def _name(name: str) -> bytes:
    return _counted(name.encode())


def _attribute(name: str, code: int, content: bytes) -> bytes:
    """A list of one."""
    return _numbers(_ATTRIBUTES, 1) + _name(name) + _NUMBER.pack(code) + _counted(content, _TYPES[code].itemsize)


@lru_cache(maxsize=256)
def _entry(name: str, dims: tuple[int, ...], code: int) -> bytes:
    return _name(name) + _numbers(len(dims), *dims) + (_attribute(*_HINTS[code]) if code in _HINTS else bytes(8))


def read(content: bytes, attribute: str) -> tuple[dict[str, np.ndarray], bytes]:
    """The variables, in the machine's byte order, and the text."""
    sizes, at = _sizes(content)
    header, variables = _Header(content, at), {}
    text = header.attributes()[attribute.encode()]
    for name, dims, code, start in _listed(content, header.at):
        shape = [sizes[dim] for dim in dims]
        values = np.frombuffer(content, _TYPES[code], math.prod(shape), start)
        variables[name] = values.astype(_NATIVE[code]).reshape(shape)
    return variables, text


def _sizes(content: bytes) -> tuple[list[int], int]:
    """Those of the dimensions, and where their list ends."""
    sizes, at = [], 16
    for _ in range(_NUMBER.unpack_from(content, 12)[0]):
        at += 8 + (_NUMBER.unpack_from(content, at)[0] + 3) // 4 * 4
        sizes.append(_NUMBER.unpack_from(content, at - 4)[0])
    return sizes, at


def _listed(content: bytes, at: int) -> list[tuple[str, list[int], int, int]]:
    """Each variable's name, dimensions, type and place. Many files list the same, so the last lists are kept."""
    for written, found in _LISTS:
        if content.startswith(written, at):
            return found
    header, found = _Header(content, at + 4), []
    for _ in range(header.number()):
        name = header.counted().decode()
        dims = [header.number() for _ in range(header.number())]
        header.attributes()
        code, _, start = _PLACE.unpack_from(content, header.at)
        header.at += _PLACE.size
        found.append((name, dims, code, start))
    _LISTS[:] = [(content[at : header.at], found), *_LISTS[:31]]
    return found


class _Header:
    def __init__(self, content: bytes, at: int) -> None:
        self.content, self.at = content, at

    def number(self) -> int:
        self.at += 4
        return int.from_bytes(self.content[self.at - 4 : self.at])

    def counted(self, width: int = 1) -> bytes:
        size = self.number() * width
        start, self.at = self.at, self.at + size + -size % 4
        return self.content[start : start + size]

    def attributes(self) -> dict[bytes, bytes]:
        self.at += 4
        return {self.counted(): self.counted(_TYPES[self.number()].itemsize) for _ in range(self.number())}
