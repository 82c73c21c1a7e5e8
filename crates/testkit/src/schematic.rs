//! A flat netlist as plain data, so that a test can wire a fault into any pin of it.

/// One cell.
#[derive(Clone, Debug)]
pub struct Instance {
    /// Its type.
    pub kind: &'static str,
    /// Its name.
    pub name: String,
    /// Each input pin with its net.
    pub inputs: Vec<(&'static str, String)>,
    /// Each output or bidirectional pin with its net.
    pub outputs: Vec<(&'static str, String)>,
}

/// A module `mixed` whose ports are single bits.
#[derive(Clone, Debug, Default)]
pub struct Schematic {
    /// Each port's direction, as Verilog spells it, and its name.
    pub ports: Vec<(&'static str, String)>,
    /// The nets that are no ports.
    pub wires: Vec<String>,
    /// The cells.
    pub cells: Vec<Instance>,
}

impl Schematic {
    /// Its text.
    pub fn verilog(&self) -> String {
        let ports: Vec<String> = self.ports.iter().map(|(direction, name)| format!("{direction} {name}")).collect();
        let cell = |cell: &Instance| {
            let pins: Vec<String> =
                cell.inputs.iter().chain(&cell.outputs).map(|(pin, net)| format!(".{pin}({net})")).collect();
            format!("  {} {} ({});\n", cell.kind, cell.name, pins.join(", "))
        };
        let cells: String = self.cells.iter().map(cell).collect();
        format!("module mixed ({});\n  wire {};\n{cells}endmodule\n", ports.join(", "), self.wires.join(", "))
    }

    /// The net of an input port, which is added on its first use.
    pub(crate) fn input(&mut self, name: &str) -> String {
        if self.ports.iter().all(|(_, known)| known != name) {
            self.ports.push(("input", name.to_owned()));
        }
        name.to_owned()
    }

    pub(crate) fn has_port(&self, name: &str) -> bool {
        self.ports.iter().any(|(_, known)| known == name)
    }

    pub(crate) fn wire(&mut self) -> String {
        self.wires.push(format!("n{}", self.wires.len()));
        self.wires[self.wires.len() - 1].clone()
    }

    pub(crate) fn add(
        &mut self,
        kind: &'static str,
        inputs: &[(&'static str, &str)],
        outputs: &[(&'static str, &str)],
    ) {
        let [inputs, outputs] =
            [inputs, outputs].map(|pins| pins.iter().map(|&(pin, net)| (pin, net.to_owned())).collect());
        self.cells.push(Instance { kind, name: format!("u{}", self.cells.len()), inputs, outputs });
    }

    /// Adds a cell with one output, and gives the new net on it.
    pub(crate) fn cell(&mut self, kind: &'static str, inputs: &[(&'static str, &str)], output: &'static str) -> String {
        let net = self.wire();
        self.add(kind, inputs, &[(output, &net)]);
        net
    }

    pub(crate) fn gate(&mut self, kind: &'static str, inputs: &[&str]) -> String {
        let pins: Vec<(&'static str, &str)> = ["A", "B", "S"].into_iter().zip(inputs.iter().copied()).collect();
        self.cell(kind, &pins, "Y")
    }
}
