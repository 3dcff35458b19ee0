"""Count net toggles and memory accesses on a synthesized iCE40 netlist.

This is a proxy for energy, not a measurement. Each net that a cell drives counts once for each
cycle in which its settled value changes. Glitches, fan-out, the clock tree and the insides of
RAMs and DSPs are not seen, so accesses of those are counted apart.
"""

import subprocess
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from amaranth.lib import wiring
from platformdirs import user_cache_path

from haarbeat.boards import area
from haarbeat.boards.ice40 import SYNTHESIS
from haarbeat.hdl import yosys
from haarbeat.hdl.streams import WORD, unpack
from haarbeat.sim import verilator

_HARNESS = Path(__file__).with_suffix(".cpp")
_CHUNK = 32

# For each kind of access: the cell, and its pins that must be high and low.
_ACCESSES: dict[str, list[tuple[str, tuple[str, ...], tuple[str, ...]]]] = {
    "ram_reads": [
        ("SB_RAM40_4K", ("RE", "RCLKE"), ()),
        ("SB_SPRAM256KA", ("CHIPSELECT",), ("WREN",)),
    ],
    "ram_writes": [
        ("SB_RAM40_4K", ("WE", "WCLKE"), ()),
        ("SB_SPRAM256KA", ("CHIPSELECT", "WREN"), ()),
    ],
    "dsp_operations": [("SB_MAC16", (), ("OHOLDTOP", "OLOADTOP"))],
}


class Batch(NamedTuple):
    """Items for the input stream, as bits. Counting goes on until the design is idle again."""

    items: Iterable[int]
    settings: int = 0


class Activity(NamedTuple):
    words: list[int]  # What came out, as bits.
    cycles: int
    toggles: Counter[str]  # By block.
    accesses: Counter[str]


class ProbedNetlist:
    """A design with a stream in, a stream out and `idle`, compiled with a probe on every net.

    Nets are credited to the `blocks` (paths such as "engine.fft") that drive them, and else to
    "other". Named blocks are synthesized apart, which costs a few cells at their borders.
    """

    def __init__(
        self,
        design: Callable[[], wiring.Component],
        streams: tuple[str, str] = ("i", "o"),
        blocks: Sequence[str] = (),
    ) -> None:
        sources = (path.read_text() for path in (_HARNESS, Path(__file__)))
        key = verilator.digest(area.ice40_rtlil(design()), SYNTHESIS, *sources, *streams, *blocks)
        self._folder = folder = user_cache_path("haarbeat") / "toggles" / key
        self._labels = folder / "labels.txt"
        if not self._labels.exists():
            folder.mkdir(parents=True, exist_ok=True)
            netlist = area.synthesise(design(), folder, apart=blocks)
            text, labels = _probed(netlist, streams, blocks)
            (folder / "probed.v").write_text(text)
            cells = yosys.data_folder() / "ice40" / "cells_sim.v"
            flags = ["-DNO_ICE40_DEFAULT_ASSIGNMENTS"]
            verilator.compile_program(folder, [_HARNESS, folder / "probed.v", cells], flags, "-O0")
            self._labels.write_text("\n".join(labels))

    def run(self, batches: Iterable[Batch]) -> list[Activity]:
        """From power-on."""
        lines = []
        for batch in batches:
            words = (f"{batch.settings >> _CHUNK * n & 0xFFFF_FFFF:x}" for n in range(4))
            lines += [f"s {' '.join(words)}", *(f"i {item:x}" for item in batch.items), "w"]
        done = subprocess.run(
            self._folder / "top", input="\n".join(lines), capture_output=True, text=True, check=True
        )

        labels, activities, heard = self._labels.read_text().split("\n"), [], []
        for kind, *numbers in map(str.split, done.stdout.splitlines()):
            if kind == "o":
                heard.append(int(numbers[0], 16))
                continue
            activity = Activity(heard, int(numbers[0]), Counter(), Counter())
            for label, count in zip(labels, numbers[1:], strict=True):
                (activity.accesses if label in _ACCESSES else activity.toggles)[label] += int(count)
            activities.append(activity)
            heard = []
        return activities


def split_records(words: Iterable[int]) -> Iterator[list[int]]:
    """Part the bits of a stream of WORD into its records."""
    record = []
    for word in (unpack(WORD, bits) for bits in words):
        record.append(word["data"])
        if word["last"]:
            yield record
            record = []


def _bits(bits: Sequence[int | str]) -> str:
    names = (f"n{bit}" if isinstance(bit, int) else f"1'b{int(bit == '1')}" for bit in bits)
    return "{" + ", ".join(reversed(list(names))) + "}"


def _cell(number: int, cell: Mapping[str, Any]) -> str:
    pins = cell["connections"]
    values = {name: text.replace("x", "0") for name, text in cell["parameters"].items()}
    if cell["type"] == "SB_LUT4":  # The library's model of it takes far longer to compile.
        index = _bits([pins[f"I{n}"][0] for n in range(4)])
        return f"assign {_bits(pins['O'])} = 16'b{values['LUT_INIT']} >> {index};"
    parameters = ", ".join(f".{name}({len(text)}'b{text})" for name, text in values.items())
    ports = ", ".join(f".{name}({_bits(bits)})" for name, bits in pins.items() if bits)
    return f"{cell['type']} #({parameters}) cell{number}({ports});"


def _probed(
    netlist: Mapping[str, Any], streams: tuple[str, str], blocks: Sequence[str]
) -> tuple[str, list[str]]:
    """The Verilog, and what each word of its outputs `nets` and `strobes` counts."""
    cells = {name: cell for name, cell in netlist["cells"].items() if cell["type"][:3] == "SB_"}
    nets: dict[str, list[str]] = defaultdict(list)
    strobes: dict[str, list[str]] = {name: [] for name in _ACCESSES}
    for name, cell in cells.items():
        path, pins = name.replace("$flatten", "").replace("\\", ""), cell["connections"]
        block = max((b for b in blocks if path.startswith(f"{b}.")), key=len, default="other")
        for pin, direction in cell["port_directions"].items():
            if direction == "output":
                nets[block] += [f"n{bit}" for bit in pins.get(pin, ())]
        for access, kinds in _ACCESSES.items():
            for kind, high, low in kinds:
                if cell["type"] == kind:
                    levels = [_bits(pins[p]) for p in high] + [f"~{_bits(pins[p])}" for p in low]
                    strobes[access].append(" & ".join(levels))

    source, sink = streams
    outside = {"clk": "clk", "settings": "settings", "idle": "idle", f"{sink}__ready": "1"}
    outside |= {f"{source}__{name}": f"i_{name}" for name in ("valid", "ready", "payload")}
    outside |= {f"{sink}__{name}": f"o_{name}" for name in ("valid", "payload")}
    body = []
    for name, port in netlist["ports"].items():
        if port["direction"] == "input":
            body.append(f"assign {_bits(port['bits'])} = {outside.get(name, 0)};")
        elif name in outside:
            body.append(f"assign {outside[name]} = {_bits(port['bits'])};")
    body += [_cell(number, cell) for number, cell in enumerate(cells.values())]

    labels: list[str] = []
    probes = []
    for output, groups in (("nets", nets), ("strobes", strobes)):
        first = len(labels)
        for label, signals in groups.items():
            for start in range(0, max(len(signals), 1), _CHUNK):
                word = ", ".join(["1'b0", *signals[start : start + _CHUNK]])
                body.append(
                    f"assign {output}[{_CHUNK * (len(labels) - first)} +: 32] = {{{word}}};"
                )
                labels.append(label)
        probes.append(f"output [{_CHUNK * (len(labels) - first) - 1}:0] {output}")

    used = [*(port["bits"] for port in netlist["ports"].values())]
    used += [bits for cell in cells.values() for bits in cell["connections"].values()]
    wires = sorted({bit for bits in used for bit in bits if isinstance(bit, int)})
    header = (
        "module top(input clk, input [127:0] settings, output idle, input i_valid, output i_ready,"
        f" input [63:0] i_payload, output o_valid, output [31:0] o_payload, {', '.join(probes)});"
    )
    return "\n".join([header, *(f"wire n{bit};" for bit in wires), *body, "endmodule\n"]), labels
