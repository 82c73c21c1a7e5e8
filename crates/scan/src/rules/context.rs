//! What all rules look at, and how their findings name things.

use crate::frame::Frame;
use crate::roles::Roles;
use crate::signal::{Origin, Signal};
use crate::trace::Trace;
use atpg_sat_netlist::{CellId, Design, NetId, Problem, Problems, StateBit, lock_ups};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use std::hash::Hash;

pub(super) struct Rules<'a, 'b> {
    pub(super) design: &'a Design,
    pub(super) frame: &'b mut Frame<'a>,
    pub(super) trace: &'b Trace,
    pub(super) roles: &'b Roles,
    pub(super) feeders: HashMap<StateBit, Signal>,
    pub(super) lock_ups: HashSet<StateBit>,
    /// The cells whose data goes on to an output, whatever the clocks do.
    pub(super) led_out: HashSet<StateBit>,
    /// The nets that a test can see, or that an earlier finding has counted.
    counted: IndexVec<NetId, bool>,
    pub(super) problems: Problems,
}

/// The items that share a key, in the order in which the keys first come.
pub(super) fn grouped<K: Hash + Eq + Copy, T>(items: impl Iterator<Item = (K, T)>) -> Vec<(K, Vec<T>)> {
    let (mut groups, mut positions) = (Vec::<(K, Vec<T>)>::new(), HashMap::default());
    for (key, item) in items {
        let position = *positions.entry(key).or_insert(groups.len());
        groups.extend((position == groups.len()).then(|| (key, Vec::new())));
        groups[position].1.push(item);
    }
    groups
}

pub(super) fn counted(number: usize, thing: &str) -> String {
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}

/// The bits of state that feed a signal in shift, the nearest first. On a ring they never end.
pub(super) fn endlessly_back(feeders: &HashMap<StateBit, Signal>, signal: Signal) -> impl Iterator<Item = StateBit> {
    let state = |signal: Signal| if let Some(Origin::State(bit)) = signal.origin() { Some(bit) } else { None };
    std::iter::successors(state(signal), move |bit| state(*feeders.get(bit)?))
}

/// The bits of state that feed some output in shift.
fn led_out(frame: &Frame, trace: &Trace, feeders: &HashMap<StateBit, Signal>) -> HashSet<StateBit> {
    let mut found = HashSet::default();
    for output in 0..frame.conditions.layout.design.outputs().len() {
        for bit in endlessly_back(feeders, trace.on_output(frame, output)) {
            if !found.insert(bit) {
                break;
            }
        }
    }
    found
}

impl<'a, 'b> Rules<'a, 'b> {
    pub(super) fn new(frame: &'b mut Frame<'a>, trace: &'b Trace, roles: &'b Roles) -> Self {
        let (design, feeders) = (frame.conditions.layout.design, trace.feeders.iter().copied().collect());
        let counted = index_vec![false; design.nets().len()];
        let (lock_ups, led_out) = (lock_ups(&trace.chains), led_out(frame, trace, &feeders));
        Self { design, frame, trace, roles, feeders, lock_ups, led_out, counted, problems: Problems::default() }
    }

    /// Marks the logic that feeds some nets, and gives the number of faults on what was not marked before.
    pub(super) fn count(&mut self, mut nets: Vec<NetId>) -> usize {
        let mut sites = 0;
        while let Some(net) = nets.pop() {
            if !std::mem::replace(&mut self.counted[net], true) {
                let before = nets.len();
                nets.extend(self.frame.conditions.layout.sources(net));
                sites += 1 + nets.len() - before;
            }
        }
        2 * sites
    }

    /// What it costs that nothing is seen through these cells.
    pub(super) fn loss(&mut self, cells: impl Iterator<Item = CellId>) -> String {
        let pins: Vec<NetId> = cells.flat_map(|cell| self.design.cell_inputs(cell)).copied().collect();
        format!("about {} can be seen only there", counted(2 * pins.len() + self.count(pins), "fault"))
    }

    pub(super) fn name(&self, bit: StateBit) -> String {
        match self.design.register_of(bit) {
            Some(register) => Problem::quote(&self.design.registers()[register].name),
            None => Problem::quote(&self.design.cell_name(bit.0)),
        }
    }

    /// The first of some cells, and how many follow.
    pub(super) fn names(&self, bits: &[StateBit]) -> String {
        let others = (bits.len() > 1).then(|| format!(" and {}", counted(bits.len() - 1, "more cell")));
        self.name(bits[0]) + &others.unwrap_or_default()
    }

    /// A signal, as in "its clock is ...".
    pub(super) fn describe(&self, signal: Signal) -> String {
        match signal {
            Signal::Constant(value) => format!("always {}", u8::from(value)),
            Signal::Copy(Origin::Port(port), _) => format!("the port {}", Problem::quote(self.design.input_name(port))),
            Signal::Copy(Origin::State(bit), _) => format!("the state of {}", self.name(bit)),
            Signal::Copy(Origin::Net(net), _) => match self.design.driving_cells(net).next() {
                Some(cell) => {
                    let [net, cell] = [self.design.net_name(net), &self.design.cell_name(cell)].map(Problem::quote);
                    format!("{net}, from the logic of {cell}")
                }
                None if self.design.is_open(net) => "not connected".to_owned(),
                None => format!("{}, which is not driven", Problem::quote(self.design.net_name(net))),
            },
            Signal::Mixed => "not connected, or no single signal".to_owned(),
        }
    }

    pub(super) fn warn(&mut self, cell: CellId, code: &'static str, message: String, remedy: &str) {
        self.problems.push(self.design.at_cell(cell, Problem::warning(code, message, remedy)));
    }
}
