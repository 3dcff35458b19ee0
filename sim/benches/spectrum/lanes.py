"""A stand-in for the mesh memory, for the benches of the blocks that use it."""

from typing import Any

import cocotb
import numpy as np
from cocotb.triggers import RisingEdge

from haarbeat.hdl.spectrum.payloads import DATA
from haarbeat.sim.drivers import pack, unpack
from haarbeat.spec.mesh import Mesh
from haarbeat.spec.tables import Integers, bit_reversal


def bit_reversed(points: Integers) -> Integers:
    return points[..., bit_reversal(points.shape[-1])]


class Lanes:
    """`words` is [lane, band, point]. It fails on a read of a word that is being written."""

    def __init__(self, dut: Any, mesh: Mesh) -> None:
        self.words = np.zeros((2, mesh.bands, mesh.fft_points), dtype=np.int64)
        cocotb.start_soon(self._serve(dut))

    async def _serve(self, dut: Any) -> None:
        names = ("read", "read_address", "read_data", "write", "write_address", "write_data")
        ports = [[dut[f"lanes__{lane}__{name}"] for name in names] for lane in (0, 1)]
        while True:
            await RisingEdge(dut.clk)
            for words, port in zip(self.words.reshape(2, -1), ports, strict=True):
                read, read_address, read_data, write, write_address, write_data = port
                if dut.rst.value:
                    continue
                if read.value:
                    assert not write.value or read_address.value != write_address.value
                    read_data.value = pack(DATA, words[int(read_address.value)])
                if write.value:
                    words[int(write_address.value)] = unpack(DATA, int(write_data.value))
