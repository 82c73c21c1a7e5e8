//! Circuits: read, or built gate by gate.

use crate::{Error, Problem};
use atpg_sat_formats::{Source, bench, read_netlist};
use atpg_sat_model::Lowering;
use atpg_sat_netlist::{CellKind, Design, DesignBuilder, NetId};
use std::fmt;
use std::path::Path;
use std::sync::Arc;

/// A valid netlist with its faults. It never changes, and a clone is cheap.
#[derive(Clone)]
pub struct Circuit(Arc<(Design, Lowering)>);

impl Circuit {
    pub(crate) fn new(design: Design) -> Self {
        let lowering = Lowering::full_scan(&design);
        Self(Arc::new((design, lowering)))
    }

    pub(crate) fn design(&self) -> &Design {
        &self.0.0
    }

    pub(crate) fn lowering(&self) -> &Lowering {
        &self.0.1
    }

    /// Reads a netlist file, plain or gzipped.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        read_netlist(path.as_ref()).map(Self::new).map_err(Error::new)
    }

    /// Reads the text of a `.bench` netlist.
    pub fn from_bench(name: &str, text: &str) -> Result<Self, Error> {
        let source = Source::from_bytes(name, text.as_bytes().to_vec()).map_err(Error::new)?;
        bench::parse(&source, name).map(Self::new).map_err(Error::new)
    }

    /// Its name.
    pub fn name(&self) -> &str {
        self.design().name()
    }

    /// The input ports. A stimulus is these, then the flip-flops.
    pub fn inputs(&self) -> Vec<&str> {
        self.names(self.design().inputs().iter().copied())
    }

    /// The output ports as declared. A response is these, then the flip-flops.
    pub fn outputs(&self) -> Vec<&str> {
        self.names(self.design().outputs().iter().copied())
    }

    /// The flip-flops.
    pub fn flip_flops(&self) -> Vec<&str> {
        self.names(self.design().state_nets())
    }

    /// What is odd about the netlist but does not stop the work.
    pub fn warnings(&self) -> Vec<Problem> {
        self.design().warnings().iter().cloned().map(Problem).collect()
    }

    fn names(&self, nets: impl Iterator<Item = NetId>) -> Vec<&str> {
        nets.map(|net| self.design().net_name(net)).collect()
    }
}

impl fmt::Debug for Circuit {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Circuit").field("name", &self.name()).finish_non_exhaustive()
    }
}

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
        self.0.finish().map(Circuit::new).map_err(Error::new)
    }

    fn cell(&mut self, kind: CellKind, output: &str, inputs: &[&str]) -> &mut Self {
        let output = self.0.net(output);
        let inputs: Vec<NetId> = inputs.iter().map(|net| self.0.net(net)).collect();
        self.0.cell(kind, output, &inputs);
        self
    }
}
