//! What the checker finds out for itself about a design's chains: whether they shift, and where a fault may break them.
//!
//! The order of the cells and the constant registers come with the set-up, as claims that are checked here.

use crate::breaks::Mode;
use crate::graph::{Edge, Leaf, Operator};
use crate::lanes::Lanes;
use crate::part::Part;
use crate::procedures::{Cycle, Faulty};
use crate::structure::Structure;
use atpg_sat_netlist::{
    Applied, CellId, Column, Condition, DesignFault, Expr, Logic, NetId, PinConstraint, Protocol, ResponseColumn, Site,
    StateBit, StorageKind, first_cycles,
};
use foldhash::{HashMap, HashSet};
use index_vec::{IndexVec, index_vec};
use rand_xoshiro::SplitMix64;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use std::sync::OnceLock;

/// A chain, and a position from its input on. The output is one past the last cell.
pub(crate) type Position = (usize, usize);

/// A random bit for each lane. The first is always 0, and the second 1.
pub(crate) fn sample(seed: u64) -> Lanes {
    let one = SplitMix64::seed_from_u64(seed).next_u64() & !0b01 | 0b10;
    Lanes { one, zero: !one }
}

#[derive(Debug)]
pub(crate) struct Chains<'a> {
    pub(crate) structure: &'a Structure<'a>,
    pub(crate) protocol: &'a Protocol,
    pub(crate) positions: HashMap<StateBit, Position>,
    /// The bits of state, rising.
    bits: Vec<StateBit>,
    readers: IndexVec<NetId, Vec<CellId>>,
    pub(crate) shift: Mode<'a>,
    /// Nothing pulses, and the other ports may change.
    rest: Mode<'a>,
    /// Only the held ports are constant.
    held: Mode<'a>,
    /// The cells whose clock or reset may move while nothing pulses.
    restless: Vec<StateBit>,
    /// Whether each net leads to a clock or a reset, through gates and storage off the chains.
    is_near_controls: IndexVec<NetId, bool>,
    /// The nets that the constant registers follow from, and what the first cycles leave in those.
    init: OnceLock<(HashSet<NetId>, HashMap<StateBit, Lanes>)>,
}

/// Where a fault may keep the chains from shifting.
#[derive(Debug)]
pub(crate) struct Breaks {
    pub(crate) circuit: Faulty,
    /// Rising.
    pub(crate) positions: Vec<Position>,
}

impl<'a> Chains<'a> {
    pub(crate) fn new(structure: &'a Structure<'a>, protocol: &'a Protocol) -> Self {
        let (design, mut positions) = (structure.design, HashMap::default());
        for (number, chain) in protocol.chains.iter().enumerate() {
            positions.extend(
                chain
                    .cells
                    .iter()
                    .enumerate()
                    .map(|(at, cell)| (design.registers()[cell.register].bit(), (number, at))),
            );
        }
        let mut readers = index_vec![Vec::new(); design.nets().len()];
        design
            .cells()
            .indices()
            .for_each(|cell| design.cell_inputs(cell).iter().for_each(|&net| readers[net].push(cell)));
        let levels = |level: fn(PinConstraint) -> Option<Logic>| -> Vec<Logic> {
            let level = |&constraint: &PinConstraint| {
                if let PinConstraint::Held(value) = constraint { Some(value.into()) } else { level(constraint) }
            };
            protocol.pin_constraints.iter().map(|constraint| level(constraint).unwrap_or(Logic::X)).collect()
        };
        let in_shift = levels(|constraint| match constraint {
            PinConstraint::Data { shift, .. } => shift,
            PinConstraint::Reset(off) => Some(off.into()),
            _ => None,
        });
        let driven = |input: usize| Logic::from(protocol.in_shift(design, input) != Applied::Undriven);
        let always = |&input: &usize| {
            if matches!(protocol.pin_constraints[input], PinConstraint::Data { .. }) { Logic::X } else { driven(input) }
        };
        let (drives, cells): (Vec<Logic>, HashSet<StateBit>) =
            (design.bidirectional().iter().map(always).collect(), positions.keys().copied().collect());
        let ends: Vec<NetId> = protocol.chains.iter().map(|chain| design.outputs()[chain.output]).collect();
        let shift = Mode::new(
            structure,
            [in_shift, design.bidirectional().iter().map(|&input| driven(input)).collect()],
            cells.clone(),
            &ends,
        );
        let rest =
            Mode::new(structure, [levels(|constraint| constraint.off().map(Logic::from)), drives.clone()], cells, &[]);
        let held = Mode::new(structure, [levels(|_| None), drives], structure.constants.keys().copied().collect(), &[]);
        let restless = positions.keys().copied().filter(|&bit| !rest.is_quiet(bit)).collect();
        let (mut is_near_controls, mut due) = (
            index_vec![false; design.nets().len()],
            Vec::from_iter(design.nets().filter(|&net| structure.is_control[net])),
        );
        // A late change on the data of a latch races with an enable that storage moves.
        for ((cell, _), storage) in design.state_bits().filter(|_| structure.setup.is_at_speed()) {
            let nets = |expr: &Expr| expr.pins().into_iter().map(move |pin| design.cell_inputs(cell)[pin]);
            if storage.kind != StorageKind::FlipFlop && nets(&storage.clock).any(|net| structure.follows_state[net]) {
                due.extend(nets(&storage.next));
            }
        }
        while let Some(net) = due.pop() {
            if !std::mem::replace(&mut is_near_controls[net], true) {
                due.extend(
                    design
                        .driving_cells(net)
                        .filter(|&cell| !positions.contains_key(&(cell, 0)))
                        .flat_map(|cell| design.cell_inputs(cell)),
                );
            }
        }
        Self {
            structure,
            protocol,
            bits: design.state_bits().map(|(bit, _)| bit).collect(),
            is_near_controls,
            positions,
            readers,
            shift,
            rest,
            held,
            restless,
            init: OnceLock::new(),
        }
    }

    pub(crate) fn bit(&self, (chain, position): Position) -> Option<StateBit> {
        self.protocol.chains[chain]
            .cells
            .get(position)
            .map(|cell| self.structure.design.registers()[cell.register].bit())
    }

    /// What some storage holds in the 64 power-up states that `docs/scan.md` defines.
    pub(crate) fn power_up(&self, bit: StateBit) -> Lanes {
        sample(self.bits.partition_point(|&other| other < bit) as u64)
    }

    /// What a position holds, given the bit as it entered its chain; or the other way round.
    pub(crate) fn turned<V: std::ops::Not<Output = V>>(&self, (chain, position): Position, value: V) -> V {
        let chain = &self.protocol.chains[chain];
        if chain.cells.get(position).map_or(chain.is_inverted, |cell| cell.is_inverted) { !value } else { value }
    }

    /// Some cells and the outputs of some chains over one cycle, with the storage off the chains that they follow.
    pub(crate) fn part(&self, cycle: Cycle, circuit: Faulty, outputs: &[usize], bits: &[StateBit]) -> Part {
        self.structure.part(self.protocol, cycle, circuit, (outputs, bits), |bit| !self.positions.contains_key(&bit))
    }

    /// One shift of some positions. The outputs come first.
    pub(crate) fn shift_of(&self, circuit: Faulty, positions: &[Position]) -> (Part, Vec<Position>) {
        let (cells, ends): (Vec<Position>, Vec<Position>) =
            positions.iter().partition(|&&position| self.bit(position).is_some());
        let outputs: Vec<usize> = ends.iter().map(|&(chain, _)| self.protocol.chains[chain].output).collect();
        let bits: Vec<StateBit> = cells.iter().filter_map(|&position| self.bit(position)).collect();
        (self.part(Cycle::Shift, circuit, &outputs, &bits), [ends, cells].concat())
    }

    /// The leaf whose value a position takes in a shift, and whether inverted.
    fn feeder(&self, position @ (chain, at): Position) -> (Leaf, bool) {
        let input =
            || Leaf::Column(self.structure.design.columns().stimulus(Column::Input(self.protocol.chains[chain].input)));
        let before = at.checked_sub(1).map(|at| (chain, at));
        let leaf = before.and_then(|before| self.bit(before)).map_or_else(input, Leaf::State);
        (leaf, self.turned(position, before.is_some_and(|before| self.turned(before, false))))
    }

    /// Those of some positions that the graph of their shift does not make a plain copy of the one before, rising.
    pub(crate) fn broken(&self, part: &Part, positions: &[Position]) -> Vec<Position> {
        let is_plain = |position: Position, edge: &Edge| {
            let (leaf, is_inverted) = self.feeder(position);
            part.graph.nodes[edge.node()].operator == Operator::Leaf(leaf) && edge.of(false) == is_inverted
        };
        let mut broken: Vec<Position> = positions
            .iter()
            .zip(&part.graph.outputs)
            .filter(|&(&at, edge)| !is_plain(at, edge))
            .map(|(&at, _)| at)
            .collect();
        broken.sort_unstable();
        broken
    }

    /// The first response column that does not hold what the set-up says: a constant register after the first cycles, or a
    /// position of a chain after one shift from 64 states.
    pub(crate) fn first_misshift(&self) -> Option<usize> {
        let (Structure { design, constants, .. }, chains) = (self.structure, &self.protocol.chains);
        let is_wrong =
            |&(bit, &value): &(&StateBit, &bool)| self.init().1[bit].contradicts(Lanes::all(value.into())) != 0;
        let constant = constants.iter().filter(is_wrong).filter_map(|(&bit, _)| design.register_of(bit)).min();
        let all: Vec<Position> =
            (0..chains.len()).flat_map(|chain| (0..=chains[chain].cells.len()).map(move |at| (chain, at))).collect();
        let ((part, order), mut values) =
            (self.shift_of(Faulty { fault: None, has_constants: true }, &all), Vec::new());
        let given = |leaf: Leaf| match leaf {
            Leaf::Column(column) => sample(!(column as u64)),
            Leaf::State(bit) if self.positions.contains_key(&bit) => self.power_up(bit),
            _ => Lanes::X,
        };

        let wrong = order.into_iter().zip(part.respond(&mut values, given)).filter(|&(position, value)| {
            let (leaf, is_inverted) = self.feeder(position);
            value != if is_inverted { !given(leaf) } else { given(leaf) }
        });
        let column = |(chain, at): Position| {
            chains[chain]
                .cells
                .get(at)
                .map_or(ResponseColumn::Output(chains[chain].output), |cell| ResponseColumn::Register(cell.register))
        };
        let wrong = constant.map(ResponseColumn::Register).or(wrong.map(|(position, _)| position).min().map(column));
        wrong.map(|column| design.columns().response(column))
    }

    fn init(&self) -> &(HashSet<NetId>, HashMap<StateBit, Lanes>) {
        self.init.get_or_init(|| {
            let (Structure { design, constants, .. }, mut nets) = (self.structure, HashSet::default());
            let mut due: Vec<CellId> = constants.keys().map(|bit| bit.0).collect();
            while let Some(cell) = due.pop() {
                due.extend(
                    design
                        .cell_inputs(cell)
                        .iter()
                        .filter(|&&net| nets.insert(net))
                        .flat_map(|&net| design.driving_cells(net)),
                );
            }
            (nets, self.after_init(None))
        })
    }

    /// What the first cycles leave in the constant registers, and in the storage that those follow.
    pub(crate) fn after_init(&self, fault: Option<DesignFault>) -> HashMap<StateBit, Lanes> {
        let (Structure { design, constants, .. }, Protocol { pin_constraints, init, .. }) =
            (self.structure, self.protocol);
        let bits: Vec<StateBit> = constants.keys().copied().collect();
        let part = self.structure.part(
            self.protocol,
            Cycle::Init,
            Faulty { fault, has_constants: false },
            (&[], &bits),
            |_| true,
        );
        let level = |cycle: &[Applied], column: usize, is_on: bool| match design.columns().in_stimulus(column) {
            Column::Drive(port) => Lanes::all((cycle[design.bidirectional()[port]] != Applied::Undriven).into()),
            _ => Lanes::all(match cycle[column] {
                Applied::Level(level) => level,
                Applied::Undriven => Logic::X,
                Applied::Pulse => (pin_constraints[column].pulses_from() != is_on).into(),
            }),
        };
        let (cycles, mut state, mut values) =
            (first_cycles(design, pin_constraints, init), HashMap::default(), Vec::new());
        for (number, cycle) in cycles.iter().enumerate() {
            let given = |leaf: Leaf| match leaf {
                Leaf::Earlier(column) => level(&cycles[number.saturating_sub(1)], column, false),
                Leaf::Column(column) | Leaf::During(column) => level(cycle, column, leaf == Leaf::During(column)),
                Leaf::State(bit) => state.get(&bit).copied().unwrap_or(Lanes::X),
                _ => Lanes::X,
            };

            state = part.bits.iter().copied().zip(part.respond(&mut values, given)).collect();
        }
        state
    }

    /// The constant registers, if a fault may change any.
    fn spoiled(&self, fault: DesignFault) -> Vec<StateBit> {
        let Structure { design, constants, .. } = self.structure;
        let differs = |state: HashMap<StateBit, Lanes>| constants.keys().any(|bit| state[bit] != self.init().1[bit]);
        let is_spoiled = !constants.is_empty()
            && self.init().0.contains(&design.site_net(fault.site))
            && (self.held.taint(fault.effect(), &[], &self.readers).bits.iter().any(|bit| constants.contains_key(bit))
                || differs(self.after_init(Some(fault))));
        constants.keys().copied().filter(|_| is_spoiled).collect()
    }

    /// Where a fault may break the chains. There is nothing if the cells surely hold what a pattern loads.
    pub(crate) fn breaks(&self, fault: DesignFault) -> Option<Breaks> {
        let (design, spoiled) = (self.structure.design, self.spoiled(fault));
        let is_ruled_out = |(cell, pin, value): (CellId, usize, bool)| {
            self.shift.level(design.cell_inputs(cell)[pin]).contradicts(value.into())
        };
        if spoiled.is_empty() && design.required_pins(fault).any(is_ruled_out) {
            return None;
        }
        let taint = self.shift.taint(fault.effect(), &spoiled, &self.readers);
        let mut positions: Vec<Position> =
            taint.bits.iter().filter_map(|bit| self.positions.get(bit)).copied().collect();
        if !taint.nets.is_empty() || matches!(fault.site, Site::OutputBranch(_)) {
            let is_broken = |net: NetId| {
                taint.nets.contains(&net)
                    || (matches!(fault.site, Site::OutputBranch(_)) && design.site_net(fault.site) == net)
            };
            let chains = self.protocol.chains.iter().enumerate();
            positions.extend(
                chains
                    .filter(|(_, chain)| is_broken(design.outputs()[chain.output]))
                    .map(|(number, chain)| (number, chain.cells.len())),
            );
        }
        positions.sort_unstable();
        let circuit = Faulty { fault: Some(fault), has_constants: spoiled.is_empty() };
        (!positions.is_empty() || !spoiled.is_empty()).then_some(Breaks { circuit, positions })
    }

    /// Whether a fault lies on the way to a clock or a reset. Unless it acts only at speed, the same goes for the way to
    /// a constant register, and for a net that the shift relies on.
    pub(crate) fn is_near_controls(&self, fault: DesignFault) -> bool {
        let net = self.structure.design.site_net(fault.site);

        let is_slow = fault.condition == Condition::Transition;
        // The generator never takes a three-state output as surely stuck at a trailing edge.
        let is_unsure = is_slow && matches!(fault.site, Site::ThreeState(..));
        self.is_near_controls[net]
            || is_unsure
            || (!is_slow && (self.shift.is_relied_on(net) || self.init().0.contains(&net)))
    }

    /// The cells that may change in a capture without a pulse.
    pub(crate) fn disturbed_at_rest(&self, circuit: Faulty) -> HashSet<StateBit> {
        let spoiled: Vec<StateBit> =
            self.structure.constants.keys().copied().filter(|_| !circuit.has_constants).collect();
        let touched =
            circuit.fault.into_iter().flat_map(|fault| self.rest.taint(fault.effect(), &spoiled, &self.readers).bits);
        touched.filter(|bit| self.positions.contains_key(bit)).chain(self.restless.iter().copied()).collect()
    }
}
