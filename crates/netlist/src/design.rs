//! A validated design.
//!
//! Invariant: every net has at most one driver, every net that can affect an output or a
//! flip-flop has exactly one, and every loop passes through a flip-flop.

use crate::names::Names;
use crate::{Cell, Problem};
use index_vec::{IndexSlice, IndexVec, define_index_type};

define_index_type! {
    /// A net of a [`Design`].
    pub struct NetId = u32;
}

define_index_type! {
    /// A cell of a [`Design`].
    pub struct CellId = u32;
}

/// Where a net gets its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// Nowhere: the value is unknown.
    Floating,
    /// An input port.
    Input,
    /// The output of a cell.
    Cell(CellId),
}

#[derive(Clone, Debug)]
pub(crate) struct Net {
    pub(crate) driver: Driver,
    /// The line that drives the net or, while it floats, the first that names it.
    pub(crate) line: u32,
    /// Cell pins that read it, and one more if it is an output.
    pub(crate) uses: u32,
    pub(crate) is_output: bool,
}

/// The user's netlist, with its own structure and names. Made by [`crate::DesignBuilder`].
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) name: String,
    pub(crate) names: Names,
    pub(crate) nets: IndexVec<NetId, Net>,
    pub(crate) cells: IndexVec<CellId, Cell>,
    pub(crate) pins: Vec<NetId>,
    pub(crate) inputs: Vec<NetId>,
    pub(crate) outputs: Vec<NetId>,
    pub(crate) flip_flops: Vec<CellId>,
    pub(crate) order: Vec<NetId>,
    pub(crate) warnings: Vec<Problem>,
}

impl Design {
    /// The design's name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Every net, in the order in which the file first names them.
    pub fn nets(&self) -> impl ExactSizeIterator<Item = NetId> + use<> {
        (0..self.nets.len()).map(NetId::new)
    }

    /// A net's name.
    pub fn net_name(&self, net: NetId) -> &str {
        self.names.get(net)
    }

    /// The net with this name.
    pub fn find_net(&self, name: &str) -> Option<NetId> {
        self.names.find(name)
    }

    /// What drives a net.
    pub fn driver(&self, net: NetId) -> Driver {
        self.nets[net].driver
    }

    /// How many pins read a net. Being an output is one more use, however often declared.
    pub fn uses(&self, net: NetId) -> usize {
        self.nets[net].uses as usize
    }

    /// Whether a net is an output port.
    pub fn is_output(&self, net: NetId) -> bool {
        self.nets[net].is_output
    }

    /// Every cell, in file order.
    pub fn cells(&self) -> &IndexSlice<CellId, [Cell]> {
        &self.cells
    }

    /// The nets on a cell's input pins.
    pub fn cell_inputs(&self, cell: CellId) -> &[NetId] {
        &self.pins[self.cells[cell].pins()]
    }

    /// The number of input pins on all cells.
    pub fn pin_count(&self) -> usize {
        self.pins.len()
    }

    /// The input ports, in file order.
    pub fn inputs(&self) -> &[NetId] {
        &self.inputs
    }

    /// The output ports as declared, repeats too.
    pub fn outputs(&self) -> &[NetId] {
        &self.outputs
    }

    /// The flip-flops, in file order.
    pub fn flip_flops(&self) -> &[CellId] {
        &self.flip_flops
    }

    /// The net that each flip-flop drives, which is also its name.
    pub fn state_nets(&self) -> impl Iterator<Item = NetId> {
        self.flip_flops.iter().map(|&cell| self.cells[cell].output)
    }

    /// The net that each flip-flop reads.
    pub fn next_state_nets(&self) -> impl Iterator<Item = NetId> {
        self.flip_flops.iter().map(|&cell| self.cell_inputs(cell)[0])
    }

    /// The number of cells that are not flip-flops.
    pub fn gate_count(&self) -> usize {
        self.cells.len() - self.flip_flops.len()
    }

    /// Every net, each gate's output after its inputs. The order is depth first from the
    /// outputs, so a cone's nets lie close together.
    pub fn order(&self) -> &[NetId] {
        &self.order
    }

    /// What is odd about the design but does not stop the work.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }
}
