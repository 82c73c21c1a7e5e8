//! The flip-flops and outputs that take one signal as it is in shift, although no gate on the way shows that by itself.
//!
//! Synthesis merges a scan multiplexer with the logic before it. Random simulation proposes the signal. Three-valued
//! simulation of its two values proves most such copies, and the SAT solver the rest.

mod algebra;
mod logic;

use crate::frame::Frame;
use crate::signal::{Origin, Signal};
use crate::tuning::{COPY_CONFLICTS, FAILED_PROOF_BUDGET, FEW_COPY_GATES, MOST_COPY_GATES};
use algebra::{Rows, Simulation};
use atpg_sat_miter::{SatEngine, SolverKind};
use atpg_sat_model::{Line, ModelBuilder, Outcome};
use atpg_sat_netlist::{NetId, StateBit};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use logic::{Logic, Root};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;
use std::collections::BTreeMap;

/// What takes a signal in shift.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Sink {
    Storage(StateBit),
    Output(usize),
}

/// A proved copy.
#[derive(Clone, Debug)]
pub(crate) struct Copied {
    pub(crate) signal: Signal,
    /// The other states that must be 0 or 1 for it. They cancel out in a chip, but an X in them does not.
    pub(crate) cancelled: Vec<StateBit>,
}

/// Each root's likely source, where random values of the ports and the states leave one.
fn candidates(logic: Logic, roots: &[(Sink, Root)]) -> Vec<Option<(Origin, bool)>> {
    let layout = logic.frame.conditions.layout;
    let ports = (0..layout.design.inputs().len()).map(Origin::Port);
    let origins = ports.chain(layout.design.state_bits().map(|(bit, _)| Origin::State(bit)));
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(0);
    let given: HashMap<Origin, Rows> = origins.map(|origin| (origin, Rows::known(rng.random()))).collect();
    let mut nets: IndexVec<NetId, Rows> = index_vec![Rows::X; layout.design.nets().len()];
    let value = |nets: &IndexVec<NetId, Rows>, root: Root| {
        logic.value(&mut Simulation, root, &mut |_, origin| match origin {
            Some(Origin::Net(net)) => nets[net],
            _ => origin.and_then(|origin| given.get(&origin)).copied().unwrap_or(Rows::X),
        })
    };
    let is_mixed = |&&net: &&NetId| logic.frame.net(net).signal.origin() == Some(Origin::Net(net));
    for (net, (cell, expr)) in layout.order.iter().filter(is_mixed).filter_map(|&net| Some((net, logic.gate(net)?))) {
        nets[net] = value(&nets, Root::Function(cell, &expr));
    }
    let sources: HashMap<Rows, (Origin, bool)> =
        given.iter().flat_map(|(&origin, &rows)| [(rows, (origin, false)), (!rows, (origin, true))]).collect();
    roots.iter().map(|&(_, root)| sources.get(&value(&nets, root)).copied()).collect()
}

/// Whether a root follows its source while all else is X.
fn follows_alone(logic: Logic, cone: &[NetId], root: Root, (source, is_inverted): (Origin, bool)) -> bool {
    let both = Rows::known(1);
    let value = logic
        .through(&mut Simulation, cone, root, &mut |_, origin| if origin == Some(source) { both } else { Rows::X });
    value == if is_inverted { !both } else { both }
}

/// The other states that a root reads, if it follows its source whatever they are. All must be ones that a load sets.
fn follows_always(
    logic: Logic,
    cone: &[NetId],
    root: Root,
    (source, is_inverted): (Origin, bool),
) -> Option<Vec<StateBit>> {
    let (mut builder, mut inputs, mut has_unknown) =
        (ModelBuilder::with_capacity(cone.len()), BTreeMap::<Origin, Line>::new(), false);
    let value = logic.through(&mut builder, cone, root, &mut |builder, origin| {
        has_unknown |= origin.is_none();
        *inputs.entry(origin.unwrap_or(source)).or_insert_with(|| builder.input(None))
    });
    let states = inputs.keys().filter_map(|&origin| if let Origin::State(bit) = origin { Some(bit) } else { None });
    let cancelled: Vec<StateBit> = states.filter(|&bit| source != Origin::State(bit)).collect();
    (!has_unknown && cancelled.iter().all(|bit| !logic.frame.conditions.unloaded.contains(bit))).then_some(())?;
    let differs = builder.xor(&[value, *inputs.get(&source)?]);
    let differs = if is_inverted { !differs } else { differs };
    builder.output(differs);
    let (model, lines) = builder.finish();
    let outcome = SatEngine::new(&model, SolverKind::Batsat, Some(COPY_CONFLICTS)).justify(&[lines.value(differs)]);
    matches!(outcome, Outcome::NoTest(_)).then_some(cancelled)
}

/// The copies among these bits of state and the outputs, in a shift frame.
pub(crate) fn find(frame: &Frame, bits: &[StateBit]) -> BTreeMap<Sink, Copied> {
    let (logic, design) = (Logic { frame }, frame.conditions.layout.design);
    let data =
        bits.iter().filter_map(|&bit| Some((Sink::Storage(bit), Root::Function(bit.0, &design.storage(bit)?.next))));
    let outputs = design.outputs().iter().enumerate().filter(|&(_, &net)| !frame.net(net).signal.is_plain());
    let roots: Vec<(Sink, Root)> =
        data.chain(outputs.map(|(output, &net)| (Sink::Output(output), Root::Net(net)))).collect();
    let (mut copies, mut budget) = (BTreeMap::new(), FAILED_PROOF_BUDGET);
    for (&(sink, root), candidate) in roots.iter().zip(candidates(logic, &roots)) {
        // A flip-flop that is seldom written looks like a copy of itself.
        let is_own = |&(source, _): &(Origin, bool)| matches!(sink, Sink::Storage(bit) if source == Origin::State(bit));
        let Some(candidate) = candidate.filter(|candidate| !is_own(candidate)) else { continue };
        let most = budget.clamp(FEW_COPY_GATES, MOST_COPY_GATES);
        let cone = logic.cone(root, most);
        let cancelled = cone.as_ref().and_then(|cone| match follows_alone(logic, cone, root, candidate) {
            true => Some(Vec::new()),
            false => follows_always(logic, cone, root, candidate),
        });
        if cancelled.is_none() {
            budget = budget.saturating_sub(cone.map_or(most, |cone| cone.len()));
        }
        copies.extend(
            cancelled.map(|cancelled| (sink, Copied { signal: Signal::Copy(candidate.0, candidate.1), cancelled })),
        );
    }
    copies
}
