//! A validated design.
//!
//! Invariant: a net has at most one driver unless all are three-state, and every loop passes
//! through storage, a black box or a cut pin.

use crate::annotations::Annotations;
use crate::ids::{Place, StateBit};
use crate::names::{NameId, Names};
use crate::site::SiteIndex;
use crate::{BusId, Cell, CellId, CellKind, CellType, Expr, Fingerprint, NetId, Port, Problem, Storage};
use index_vec::{IndexSlice, IndexVec};
use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// Where a net gets its value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Driver {
    /// Nowhere: the value is unknown.
    Floating,
    /// An input port.
    Input,
    /// A cell's output at this position.
    Cell(CellId, u32),
    /// Whichever of its three-state drivers is on.
    Bus(BusId),
}

/// The drivers of a three-state net. It is X while two fight, and while none is on unless it has a [pull](Design::pull).
#[derive(Clone, Debug, Default)]
pub struct Bus {
    /// Each cell, with the position of its output.
    pub drivers: Vec<(CellId, u32)>,
    /// Its position in [`Design::bidirectional`], if the tester drives it too.
    pub port: Option<usize>,
    /// The pins that its drivers read.
    pub(crate) pins: Vec<usize>,
}

/// A flip-flop or latch: one column of a full-scan stimulus, and one of its response.
#[derive(Clone, Debug)]
pub struct Register {
    /// The cell that holds it.
    pub cell: CellId,
    /// Its position among that cell's storage.
    pub storage: usize,
    /// The name of its columns.
    pub name: String,
}

impl Register {
    /// Its cell and its position there.
    pub fn bit(&self) -> StateBit {
        (self.cell, self.storage)
    }
}

/// A connection that carries no signal: a power pin, or a pin of a physical cell.
#[derive(Clone, Debug)]
pub(crate) struct PassivePin {
    /// The cell.
    pub cell: CellId,
    /// The net.
    pub net: NetId,
    pub(crate) name: NameId,
}

#[derive(Clone, Debug)]
pub(crate) struct Net {
    pub(crate) driver: Driver,
    /// The line that drives the net or, while it floats, the first that reads it.
    pub(crate) place: Place,
    pub(crate) uses: u32,
    pub(crate) is_output: bool,
}

/// The user's netlist, with its own structure and names. Made by [`crate::DesignBuilder`].
#[derive(Clone, Debug)]
pub struct Design {
    pub(crate) name: String,
    pub(crate) module: Option<String>,
    pub(crate) files: Vec<String>,
    pub(crate) has_pin_sites: bool,
    pub(crate) names: Names<NetId>,
    pub(crate) nets: IndexVec<NetId, Net>,
    pub(crate) open: Option<NetId>,
    pub(crate) buses: IndexVec<BusId, Bus>,
    pub(crate) cells: IndexVec<CellId, Cell>,
    /// Hierarchical paths, quoted as in the name of a site.
    pub(crate) instances: Names<NameId>,
    /// The paths, of cells and of modules, that end at an element of an array.
    pub(crate) elements: foldhash::HashSet<String>,
    pub(crate) pins: Vec<NetId>,
    pub(crate) cut_pins: BTreeSet<usize>,
    pub(crate) driven: Vec<NetId>,
    pub(crate) passive_pins: Vec<PassivePin>,
    pub(crate) passive_names: Names<NameId>,
    pub(crate) ports: Vec<(Port, Vec<NetId>)>,
    pub(crate) inputs: Vec<NetId>,
    pub(crate) bidirectional: Vec<usize>,
    pub(crate) supply_levels: Vec<(usize, bool)>,
    pub(crate) supply_ports: foldhash::HashMap<String, bool>,
    pub(crate) outputs: Vec<NetId>,
    pub(crate) output_names: Vec<String>,
    pub(crate) registers: Vec<Register>,
    pub(crate) spare_cells: Vec<Arc<CellType>>,
    pub(crate) other_spares: Vec<Arc<CellType>>,
    pub(crate) annotations: Annotations,
    pub(crate) order: Vec<NetId>,
    pub(crate) warnings: Vec<Problem>,
    pub(crate) fingerprint: OnceLock<Fingerprint>,
    pub(crate) site_index: OnceLock<SiteIndex>,
}

impl Design {
    /// The design's name, which is its file's.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The name of its top module, if its format has modules.
    pub fn module(&self) -> Option<&str> {
        self.module.as_deref()
    }

    /// The files that its statements come from.
    pub fn files(&self) -> &[String] {
        &self.files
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

    /// Whether this is the floating net that stands for every pin without a connection.
    pub fn is_open(&self, net: NetId) -> bool {
        self.open == Some(net)
    }

    /// What drives a net.
    pub fn driver(&self, net: NetId) -> Driver {
        self.nets[net].driver
    }

    /// The three-state nets.
    pub fn buses(&self) -> &IndexSlice<BusId, [Bus]> {
        &self.buses
    }

    /// The weak output that gives a three-state net its value while no driver is on. Several count only if all pull to
    /// one constant.
    pub fn pull(&self, bus: BusId) -> Option<(CellId, u32)> {
        let mut weak = self.buses[bus].drivers.iter().filter_map(|&(cell, position)| {
            let output = &self.cells[cell].kind.typed()?.outputs[position as usize];
            output.is_weak.then_some(((cell, position), &output.function))
        });
        let (first, level) = weak.next()?;
        weak.all(|(_, other)| matches!(level, Expr::Constant(_)) && other == level).then_some(first)
    }

    /// How many pins and output ports read a net. Without pin sites, all its ports are one use.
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
    #[inline]
    pub fn cell_inputs(&self, cell: CellId) -> &[NetId] {
        &self.pins[self.cells[cell].pins()]
    }

    /// The nets on a cell's output pins. A primitive has one.
    pub fn cell_outputs(&self, cell: CellId) -> &[NetId] {
        let outputs = &self.cells[cell].outputs;
        &self.driven[outputs.start as usize..outputs.end as usize]
    }

    /// The number of input pins on all cells.
    pub fn pin_count(&self) -> usize {
        self.pins.len()
    }

    /// Whether any loop was cut.
    #[inline]
    pub fn has_cuts(&self) -> bool {
        !self.cut_pins.is_empty()
    }

    /// Whether a loop was cut at an input pin, so that the cell sees X there.
    #[inline]
    pub fn is_cut(&self, cell: CellId, pin: usize) -> bool {
        self.has_cuts() && self.cut_pins.contains(&(self.cells[cell].pins().start + pin))
    }

    /// The input pins of a cell that matter although no response shows them: those at which a
    /// loop was cut, and its clock, set, reset, enable and black-box pins.
    pub fn control_pins(&self, cell: CellId) -> impl Iterator<Item = usize> {
        let unseen = self.cells[cell].kind.typed().map(CellType::unseen_pins).unwrap_or_default();
        let is_control = move |&pin: &usize| self.is_cut(cell, pin) || unseen.iter().any(|&(other, _)| other == pin);
        (0..self.cell_inputs(cell).len()).filter(is_control)
    }

    /// The combinational cells that may take another's place, smallest first.
    pub fn spare_cells(&self) -> &[Arc<CellType>] {
        &self.spare_cells
    }

    /// The libraries' flip-flops, latches and three-state buffers, smallest first.
    pub fn other_spares(&self) -> &[Arc<CellType>] {
        &self.other_spares
    }

    /// A cell's connections that carry no signal, each with its pin's name.
    pub fn passive_pins(&self, cell: CellId) -> impl Iterator<Item = (&str, NetId)> {
        let pins = self.passive_pins[self.passive_pins.partition_point(|pin| pin.cell < cell)..].iter();
        pins.take_while(move |pin| pin.cell == cell).map(|pin| (self.passive_names.get(pin.name), pin.net))
    }

    /// The flip-flops and latches, in file order.
    pub fn registers(&self) -> &[Register] {
        &self.registers
    }

    /// A bit of state's description, unless its cell is a primitive.
    pub fn storage(&self, (cell, position): StateBit) -> Option<&Storage> {
        self.cells[cell].kind.typed().map(|typed| &typed.storage[position])
    }

    /// The position of the register that a bit of state is. The latch of a clock gate is none.
    pub fn register_of(&self, bit: StateBit) -> Option<usize> {
        self.registers.binary_search_by_key(&bit, Register::bit).ok()
    }

    /// Every bit of state of the cells with named pins, in file order.
    pub fn state_bits(&self) -> impl Iterator<Item = (StateBit, &Storage)> {
        let typed = self.cells.iter_enumerated().filter_map(|(id, cell)| Some((id, cell.kind.typed()?)));
        typed.flat_map(|(id, typed)| {
            typed.storage.iter().enumerate().map(move |(position, storage)| ((id, position), storage))
        })
    }

    /// The cells that drive a net.
    pub fn driving_cells(&self, net: NetId) -> impl Iterator<Item = CellId> {
        let (only, shared) = match self.driver(net) {
            Driver::Cell(cell, _) => (Some(cell), &[][..]),
            Driver::Bus(bus) => (None, &self.buses[bus].drivers[..]),
            Driver::Floating | Driver::Input => (None, &[][..]),
        };
        only.into_iter().chain(shared.iter().map(|&(cell, _)| cell))
    }

    /// The number of cells that compute something and hold no register.
    pub fn gate_count(&self) -> usize {
        let holders = self.registers.chunk_by(|a, b| a.cell == b.cell).count();
        self.cells.iter().filter(|cell| self.is_logic(&cell.kind)).count() - holders
    }

    /// Whether a cell without storage drives a net. Its changes count as transitions.
    pub fn is_gate_output(&self, net: NetId) -> bool {
        let is_gate =
            |kind: &CellKind| kind.typed().map_or(*kind != CellKind::FlipFlop, |typed| typed.storage.is_empty());
        !self.is_open(net) && self.driving_cells(net).any(|cell| is_gate(&self.cells[cell].kind))
    }

    /// The area of all its cells, as far as their libraries give one.
    pub fn area(&self) -> f64 {
        let areas = self.cells.iter().filter_map(|cell| Some(cell.kind.typed()?.area as f64));
        areas.fold(0.0, |sum, area| sum + area) / CellType::AREA_UNIT
    }

    /// The most gates on a path.
    pub fn depth(&self) -> usize {
        self.depths().into_iter().max().unwrap_or(0)
    }

    /// The most gates on a path to each net.
    pub fn depths(&self) -> IndexVec<NetId, usize> {
        let mut levels = index_vec::index_vec![0; self.nets.len()];
        for &net in &self.order {
            levels[net] = self.sources(net).map(|source| levels[source] + 1).max().unwrap_or(0);
        }
        levels
    }

    /// Marks these nets, and all that they follow from within a cycle.
    pub fn fan_in(&self, roots: impl IntoIterator<Item = NetId>) -> IndexVec<NetId, bool> {
        let mut marks = index_vec::index_vec![false; self.nets.len()];
        roots.into_iter().for_each(|net| marks[net] = true);
        for &net in self.order.iter().rev() {
            if marks[net] {
                self.sources(net).for_each(|source| marks[source] = true);
            }
        }
        marks
    }

    /// Whether such a cell is a part of the circuit's logic: no physical cell, nor a mere tie among
    /// library cells.
    pub fn is_logic(&self, kind: &CellKind) -> bool {
        kind.typed().map_or(!(self.has_pin_sites && kind.is_tie()), |cell| !cell.is_physical())
    }

    /// The input pins that a net's value follows from within a clock cycle: a range of them, or a
    /// list that counts from a first one.
    #[inline(always)]
    pub(crate) fn source_pins(&self, net: NetId) -> (Range<usize>, usize, &[usize]) {
        match self.driver(net) {
            Driver::Cell(cell, output) => match &self.cells[cell].kind {
                CellKind::FlipFlop => (0..0, 0, &[]),
                CellKind::Typed(typed) => {
                    (0..0, self.cells[cell].pins().start, &typed.outputs[output as usize].support)
                }
                _ => (self.cells[cell].pins(), 0, &[]),
            },
            Driver::Bus(bus) => (0..0, 0, &self.buses[bus].pins),
            Driver::Floating | Driver::Input => (0..0, 0, &[]),
        }
    }

    /// The nets that a net's value follows from within a clock cycle.
    pub fn sources(&self, net: NetId) -> impl Iterator<Item = NetId> {
        let (range, first, listed) = self.source_pins(net);
        let pins = range.chain(listed.iter().map(move |pin| first + pin));
        pins.filter(|pin| !self.cut_pins.contains(pin)).map(|pin| self.pins[pin])
    }

    /// Every net, each after its sources. The order is depth first from the outputs, so a cone's
    /// nets lie close together.
    pub fn order(&self) -> &[NetId] {
        &self.order
    }

    /// What is odd about the design but does not stop the work.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// Places a problem where a cell is defined.
    pub fn at_cell(&self, cell: CellId, problem: Problem) -> Problem {
        self.locate(self.cells[cell].place, problem)
    }

    /// Places a problem where a net is driven, or else first read.
    pub fn at_net(&self, net: NetId, problem: Problem) -> Problem {
        self.locate(self.nets[net].place, problem)
    }

    /// The same design, for which no problem names a line. That is for one whose text no user sees.
    #[must_use]
    pub fn without_places(mut self) -> Self {
        self.cells.iter_mut().for_each(|cell| cell.place.line = 0);
        self.nets.iter_mut().for_each(|net| net.place.line = 0);
        self
    }

    pub(crate) fn locate(&self, place: Place, problem: Problem) -> Problem {
        Problem { file: self.files.get(place.file as usize).cloned(), ..problem.at(place.line) }
    }
}
