//! What the checker works out once about a design's wiring.

use atpg_sat_netlist::{
    CellId, CellKind, Design, ExceptedPaths, Expr, NetId, Procedure, Role, Setup, StateBit, StorageKind, TruthTable,
    control_nets, controlling_flip_flops, looped_latches,
};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::sync::Arc;

/// A design under a set-up.
#[derive(Debug)]
pub struct Structure<'a> {
    pub(crate) design: &'a Design,
    pub(crate) setup: &'a Setup,
    /// The position of the input on each net that has one.
    pub(crate) inputs: HashMap<NetId, usize>,
    /// The registers that the set-up says are constant after its first cycles.
    pub(crate) constants: HashMap<StateBit, bool>,
    /// The latches that are X at all times.
    pub(crate) looped: HashSet<StateBit>,
    /// The flip-flops that clocks and resets follow.
    pub(crate) controlling: Vec<StateBit>,
    /// Whether each net follows a port that pulses.
    pub(crate) follows_pulse: IndexVec<NetId, bool>,
    /// Whether it follows storage that can change.
    pub(crate) follows_state: IndexVec<NetId, bool>,
    /// Whether gates lead from it to a clock, a set or a reset.
    pub(crate) is_control: IndexVec<NetId, bool>,
    /// Whether they lead to the enable of a latch.
    pub(crate) is_enable: IndexVec<NetId, bool>,
    pub(crate) excepted: ExceptedPaths,
    pub(crate) tables: HashMap<&'a TruthTable, Arc<Expr>>,
}

/// The rows from `first` on that agree in the pins before `pin`, as multiplexers. A table has few pins, so this recursion is shallow.
fn shannon(table: &TruthTable, pin: usize, first: usize) -> Expr {
    if pin == table.inputs() {
        return Expr::Constant(table.rows()[first]);
    }
    let [low, high] = [first, first | 1 << pin].map(|first| shannon(table, pin + 1, first));
    if low == high { low } else { Expr::mux(Expr::Pin(pin), high, low) }
}

impl<'a> Structure<'a> {
    /// It costs a few passes over the design.
    pub fn new(design: &'a Design, setup: &'a Setup) -> Self {
        let roles = setup.protocol().into_iter().flat_map(|protocol| &protocol.roles);
        let constants: HashMap<StateBit, bool> = roles
            .filter_map(|(&bit, role)| if let &Role::Constant(value) = role { Some((bit, value)) } else { None })
            .collect();
        let none = index_vec![false; design.nets().len()];
        let [mut follows_pulse, mut follows_state, mut is_enable] = [0; 3].map(|_| none.clone());
        for (input, &net) in design.inputs().iter().enumerate() {
            follows_pulse[net] =
                setup.protocol().is_some_and(|protocol| protocol.pin_constraints[input].off().is_some())
                    || setup.clocking().is_some_and(|clocking| clocking.is_clock(input));
        }
        let has_state = |cell: CellId| match &design.cells()[cell].kind {
            CellKind::Typed(typed) => (0..typed.storage.len()).any(|storage| !constants.contains_key(&(cell, storage))),
            kind => *kind == CellKind::FlipFlop,
        };
        for &net in design.order() {
            follows_pulse[net] |= design.sources(net).any(|source| follows_pulse[source]);
            follows_state[net] =
                design.sources(net).any(|source| follows_state[source]) || design.driving_cells(net).any(has_state);
        }
        for ((cell, _), storage) in design.state_bits() {
            let nets = |expr: &Expr| expr.pins().into_iter().map(move |pin| design.cell_inputs(cell)[pin]);

            nets(&storage.clock).for_each(|net| is_enable[net] |= storage.kind != StorageKind::FlipFlop);
        }
        for &net in design.order().iter().rev() {
            for source in design.sources(net) {
                is_enable[source] |= is_enable[net];
            }
        }
        let mut tables = HashMap::default();
        for cell in design.cells() {
            if let CellKind::Table(table) = &cell.kind {
                tables.entry(&**table).or_insert_with(|| Arc::new(shannon(table, 0, 0)));
            }
        }
        let (inputs, looped) = (design.inputs().iter().copied().zip(0..).collect(), looped_latches(design));
        Self {
            design,
            setup,
            inputs,
            constants,
            looped,
            controlling: if setup.procedure() == &Procedure::FullScan {
                Vec::new()
            } else {
                controlling_flip_flops(design)
            },
            follows_pulse,
            follows_state,
            is_control: control_nets(design),
            is_enable,
            excepted: ExceptedPaths::new(design, &setup.exceptions),
            tables,
        }
    }
}
