//! Building a circuit gate by gate.

use crate::{Circuit, Error, Netlist};
use atpg_sat_netlist::{CellKind, DesignBuilder, NetId};

/// A primitive gate.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Gate {
    /// The constant 0, with no input.
    Zero,
    /// The constant 1, with no input.
    One,
    /// Its one input.
    Buf,
    /// Its one input, inverted.
    Not,
    /// 1 when all inputs are.
    And,
    /// 0 when all inputs are 1.
    Nand,
    /// 0 when all inputs are.
    Or,
    /// 1 when all inputs are 0.
    Nor,
    /// Odd parity.
    Xor,
    /// Even parity.
    Xnor,
}

/// Builds a circuit from ports and gates in any order. Nets are known by their names.
#[derive(Clone, Debug)]
pub struct CircuitBuilder(DesignBuilder);

impl CircuitBuilder {
    /// An empty circuit.
    pub fn new(name: &str) -> Self {
        Self(DesignBuilder::new(name, 0))
    }

    /// Adds an input port.
    pub fn input(&mut self, net: &str) -> &mut Self {
        let net = self.0.net(net);
        self.0.input(net);
        self
    }

    /// Adds an output port.
    pub fn output(&mut self, net: &str) -> &mut Self {
        let net = self.0.net(net);
        self.0.output(net);
        self
    }

    /// Adds a gate that drives `output`.
    pub fn gate(&mut self, gate: Gate, output: &str, inputs: &[&str]) -> &mut Self {
        let kind = match gate {
            Gate::Zero => CellKind::Constant(false),
            Gate::One => CellKind::Constant(true),
            Gate::Buf => CellKind::Buf,
            Gate::Not => CellKind::Not,
            Gate::And => CellKind::And,
            Gate::Nand => CellKind::Nand,
            Gate::Or => CellKind::Or,
            Gate::Nor => CellKind::Nor,
            Gate::Xor => CellKind::Xor,
            Gate::Xnor => CellKind::Xnor,
        };
        self.cell(kind, output, inputs)
    }

    /// Adds a D flip-flop that drives `output`.
    pub fn flip_flop(&mut self, output: &str, data: &str) -> &mut Self {
        self.cell(CellKind::FlipFlop, output, &[data])
    }

    /// Checks the circuit: one driver for each net, the right number of inputs, and no loop.
    pub fn finish(self) -> Result<Circuit, Error> {
        Netlist::built(self.0.finish().map_err(Error::new)?).into_circuit()
    }

    fn cell(&mut self, kind: CellKind, output: &str, inputs: &[&str]) -> &mut Self {
        let output = self.0.net(output);
        let inputs: Vec<NetId> = inputs.iter().map(|net| self.0.net(net)).collect();
        self.0.cell(kind, output, &inputs);
        self
    }
}
