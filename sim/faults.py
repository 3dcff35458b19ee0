"""Test the benches: plant one-bit faults in each block, and see that its bench fails.

python -m haarbeat.sim.faults [--count N] [BENCH...]
"""

import argparse
import random
import re
import sys
from collections.abc import Sequence
from pathlib import Path

from joblib import Parallel, delayed

from haarbeat.hdl import yosys
from haarbeat.sim import bench

_FLIP_FLOP = re.compile(r"^( *always @\(posedge clk\)\n *(\S+) +<= )(.+);$", re.MULTILINE)
_ROOT = Path("build/faults")


def plant(verilog: str, count: int, seed: str) -> tuple[str, list[str]]:
    """With +fault=n, the middle bit of the nth chosen register is inverted in each new value.

    The lowest bits of a product are dropped, and a held bit would be inverted back and forth.
    """
    registers = list(_FLIP_FLOP.finditer(verilog))
    chosen = random.Random(seed).sample(registers, min(count, len(registers)))
    for number, found in sorted(enumerate(chosen), key=lambda pair: -pair[1].start()):
        flag = f"planted{number}"
        switch = f'reg {flag}; initial {flag} = $test$plusargs("fault={number}.");\n'
        head, name, value = found.groups()
        wrong = f"64'({flag} && ({value}) != {name} ) << $bits({name} ) / 2"
        faulty = f"{switch}{head}({value}) ^ ({wrong});"
        verilog = verilog[: found.start()] + faulty + verilog[found.end() :]
    return verilog, [found[2].lstrip("\\") for found in chosen]


def survivors(name: str, count: int) -> tuple[int, list[str]]:
    """How many faults were planted, and the registers whose faults the bench did not notice."""
    variant, folder = bench.variants_of(name)[0], (_ROOT / name).resolve()
    verilog, registers = plant(yosys.to_verilog(bench.design_of(name, variant)), count, name)
    bench.build(verilog, folder)
    missed = []
    for number, register in enumerate(registers):
        try:
            bench.simulate(name, variant, folder, 1, f"+fault={number}.")
        except bench.BenchFailure:
            continue
        missed.append(register)
    return len(registers), missed


def main(arguments: Sequence[str] | None = None) -> int:
    known = [name for name in bench.names() if bench.variants_of(name)]
    parser = argparse.ArgumentParser("python -m haarbeat.sim.faults")
    parser.description = "Plant one-bit faults in each block, and see that its bench fails."
    parser.add_argument("benches", nargs="*", metavar="BENCH", help="such as spectrum.fft")
    parser.add_argument("--count", type=int, default=1, help="faults in each block, in turn")
    args = parser.parse_args(arguments)
    if unknown := set(args.benches) - set(known):
        parser.error(f"there is no bench {', '.join(unknown)}")

    names, status = args.benches or known, 0
    jobs = (delayed(survivors)(name, args.count) for name in names)
    outcomes = Parallel(n_jobs=-1, return_as="generator")(jobs)
    for name, (planted, missed) in zip(names, outcomes, strict=True):
        unseen = f", not the one in {' or '.join(missed)}" if missed else ""
        print(f"{name}: caught {planted - len(missed)} of {planted}{unseen}", flush=True)
        status |= bool(missed)
    return status


if __name__ == "__main__":
    sys.exit(main())
