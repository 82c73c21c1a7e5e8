"""Expands a STIL file into cycles, with no code of the writer's.

    expand_stil.py FILE.stil MODULE TESTBENCH.v

prints the signals and then each cycle's waveform characters as CSV, and writes a testbench that
applies every event of those waveforms at its time. With `--kyupy FILE.stil` it prints what kyupy reads.
"""

import json
import re
import sys

TOKEN = re.compile(r"""\{\*.*?\*\}|//[^\n]*|"[^"]*"|'[^']*'|=[^;'"]*;|[{};:=]|[^\s{};:="']+""", re.DOTALL)
UNITS = {"ps": 1, "ns": 1000, "us": 1000000}


def parse(tokens):
    """A block as a list of (words, block)."""
    statements, words = [], []
    for token in tokens:
        if token == "}":
            break
        if token.startswith("//"):
            continue
        if token == ":" or token.startswith("{*"):
            words = []
        elif token in "{;" or token.startswith("=") and token.endswith(";"):
            words += [token[1:-1]] if len(token) > 1 else []
            statements.append((words, parse(tokens) if token == "{" else []))
            words = []
        elif token != "=":
            words.append(token.strip('"'))
    return [statement for statement in statements if statement[0]]


def picoseconds(word):
    number, unit = re.fullmatch(r"'([\d.]+)(\w+)'", word).groups()
    return round(float(number) * UNITS[unit])


class Stil:
    def __init__(self, text):
        top = parse(iter(TOKEN.findall(text)))
        self.top = {words[0]: block for words, block in top}
        self.kinds = {words[0]: words[1] for words, _ in self.top["Signals"]}
        self.groups = {name: [name] for name in self.kinds}
        for words, _ in self.top["SignalGroups"]:
            self.groups[words[0]] = [
                member for name in re.findall(r'"([^"]*)"', words[1]) for member in self.groups[name]
            ]
        self.tables = {words[1]: self.table(block) for words, block in self.top["Timing"]}
        self.bodies = {
            (kind, words[0]): block
            for kind, section in [("Call", "Procedures"), ("Macro", "MacroDefs")]
            for words, block in self.top[section]
        }
        self.state, self.cycles = {}, []
        self.run(self.top["Pattern"], {})

    def table(self, block):
        parts = {words[0]: (words, inner) for words, inner in block}
        waveforms = {
            (signal, wfc[0]): [(picoseconds(event[0]), event[1]) for event, _ in events]
            for group, entries in parts["Waveforms"][1]
            for wfc, events in entries
            for signal in self.groups[group[0]]
        }
        return picoseconds(parts["Period"][0][1]), waveforms

    def assignments(self, block):
        for words, _ in block:
            data = re.sub(r"\\r(\d+)\s+(\S+)", lambda match: match[2] * int(match[1]), words[1])
            signals = self.groups[words[0]]
            for position, wfc in enumerate("".join(data.split())):
                yield signals[position % len(signals)], wfc

    def run(self, block, data):
        for words, inner in block:
            if words[0] == "W":
                self.state[None] = words[1]
            elif words[0] in ("C", "F", "V"):
                fed = {}
                for signal, wfc in self.assignments(inner):
                    if wfc != "#":
                        self.state[signal] = wfc
                    elif data.get(signal):
                        fed[signal] = data[signal].pop(0)
                if words[0] == "V":
                    self.cycles.append({**self.state, **fed})
            elif words[0] == "Shift":
                count = max(map(len, data.values()))
                for signal, wfcs in data.items():
                    if any(
                        statement[0] == ["ScanIn", signal]
                        for _, chain in self.top["ScanStructures"]
                        for statement in chain
                    ):
                        wfcs[:0] = [self.state[signal]] * (count - len(wfcs))
                for _ in range(count):
                    self.run(inner, data)
            else:
                given, before = {}, dict(self.state)
                for signal, wfc in self.assignments(inner):
                    given.setdefault(signal, []).append(wfc)
                if words[0] == "Call":
                    # A procedure inherits nothing.
                    self.state = {}
                self.run(self.bodies[words[0], words[1]], given)
                assert not any(given.values()), f"data is left over in {words}"
                if words[0] == "Call":
                    self.state = before

    def testbench(self, module):
        wires = {name: f"w{position}" for position, name in enumerate(self.kinds)}
        lines = ["`timescale 1ps/1ps", "module replay; integer wrong = 0, compared = 0;"]
        ports = {}
        for name, wire in wires.items():
            lines.append(f"wire {wire};" if self.kinds[name] == "Out" else f"reg d{wire}; wire {wire} = d{wire};")
            ports.setdefault(name.split("[")[0], []).append(wire)
        connections = ", ".join(f".\\{port} ({{{', '.join(bits)}}})" for port, bits in ports.items())
        lines += [f"{module} dut ({connections});", "initial begin #1;"]
        driven = {}
        for cycle in self.cycles:
            period, waveforms = self.tables[cycle[None]]
            now = 0
            events = [(*event, signal) for signal in wires for event in waveforms[signal, cycle[signal]]]
            for time, event, name in sorted(events):
                if event in "LH":
                    action = f"compared = compared + 1; if ({wires[name]} !== {'LH'.index(event)}) wrong = wrong + 1;"
                elif event != "X" and driven.get(name) != event:
                    action, driven[name] = f"d{wires[name]} = 1'b{'01zx'['DUZN'.index(event)]};", event
                else:
                    continue
                lines.append(f"#{time - now} {action}" if time > now else action)
                now = time
            lines.append(f"#{period - now};")
        return "\n".join([*lines, '$display("%0d %0d", wrong, compared); end endmodule\n'])


def main():
    if sys.argv[1] == "--kyupy":
        from kyupy import stil

        file = stil.load(sys.argv[2])
        patterns = [
            [{port: values[0] for port, values in part.items()} for part in pattern] for pattern in file.patterns
        ]
        print(json.dumps({"chains": list(file.scan_chains.values()), "patterns": patterns}))
        return
    with open(sys.argv[1], encoding="utf-8") as source:
        file = Stil(source.read())
    print(",".join(file.kinds))
    for cycle in file.cycles:
        print(",".join(cycle[name] for name in file.kinds))
    with open(sys.argv[3], "w", encoding="utf-8") as out:
        out.write(file.testbench(sys.argv[2]))


main()
