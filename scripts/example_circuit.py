"""Print benchmarks/circuits/accumulator.bench, the project's own example circuit.

It is an 8-bit accumulator with a carry-skip adder. The skip paths only make the adder faster, so
they are redundant logic of the kind that real designs have.
"""

WIDTH = 8
BLOCK = 4


def adder_bit(bit: int, carry: str) -> list[str]:
    """One bit of acc + data, or of acc - data."""
    return [
        f"b{bit} = XOR(data{bit}, subtract)",
        f"p{bit} = XOR(acc{bit}, b{bit})",
        f"g{bit} = AND(acc{bit}, b{bit})",
        f"sum{bit} = XOR(p{bit}, {carry})",
        f"t{bit} = AND(p{bit}, {carry})",
        f"c{bit + 1} = OR(g{bit}, t{bit})",
    ]


def register_bit(bit: int) -> list[str]:
    """One bit of the register, which takes the data or the sum."""
    return [
        f"loaded{bit} = NAND(load, data{bit})",
        f"added{bit} = NAND(run, sum{bit})",
        f"next{bit} = NAND(loaded{bit}, added{bit})",
        f"acc{bit} = DFF(next{bit})",
    ]


def main() -> None:
    """Print the netlist."""
    lines = ["# An 8-bit accumulator with a carry-skip adder. Written by scripts/example_circuit.py."]
    lines += [f"INPUT({name})" for name in ["load", "subtract", *(f"data{bit}" for bit in range(WIDTH))]]
    lines += [f"OUTPUT({name})" for name in ["zero", f"carry{WIDTH}", *(f"acc{bit}" for bit in range(WIDTH))]]
    lines.append("run = NOT(load)")
    block_carry = "subtract"
    for first in range(0, WIDTH, BLOCK):
        bits = range(first, first + BLOCK)
        for bit in bits:
            lines += adder_bit(bit, block_carry if bit == first else f"c{bit}") + register_bit(bit)
        lines.append(f"skip{bits.stop} = AND({', '.join(f'p{bit}' for bit in bits)}, {block_carry})")
        block_carry = f"carry{bits.stop}"
        lines.append(f"{block_carry} = OR(c{bits.stop}, skip{bits.stop})")
    lines.append(f"zero = NOR({', '.join(f'sum{bit}' for bit in range(WIDTH))})")
    print("\n".join(lines))


if __name__ == "__main__":
    main()
