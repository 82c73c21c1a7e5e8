//! Compacting, relaxing and lowering the power of anyone's patterns, with the patterns that test the shift kept first.

use super::task::{after_chain_tests, job};
use crate::session::Session;
use crate::target::Target;
use crate::{Event, Savings};
use atpg_sat_flow::{self as flow, Progress, TestSet};
use atpg_sat_netlist::{Column, Patterns, Procedure, ResponseColumn};
use atpg_sat_power::{Chains, ScanCell};
use atpg_sat_sequence::{Cost, Selection, Trimmed};

/// What a new set should have few of.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Aim {
    Patterns,
    SpecifiedBits,
    Transitions,
}

/// A new set, with what its method has to report.
pub(crate) struct NewSet {
    pub(crate) set: TestSet,
    /// Without scan: how the prefixes were chosen.
    pub(crate) selection: Option<Selection>,
    /// With scan: the transitions before and after, if they were the aim.
    pub(crate) savings: Option<Savings>,
}

/// The circuit's chains. Under full scan, the flip-flops are taken to form one, in their order.
fn chains(target: &Target) -> Chains {
    let columns = target.setup.columns(&target.design);
    let cell = |register: usize, is_inverted: bool| ScanCell {
        stimulus: columns.stimulus(Column::Register(register)),
        response: columns.response(ResponseColumn::Register(register)),
        is_inverted,
    };
    let of_chain = |chain: &atpg_sat_netlist::Chain| {
        chain.cells.iter().map(|scanned| cell(scanned.register, scanned.is_inverted)).collect()
    };
    Chains::new(match target.setup.protocol() {
        Some(protocol) => protocol.chains.iter().map(of_chain).collect(),
        None => vec![(0..target.design.registers().len()).map(|register| cell(register, false)).collect()],
    })
}

pub(crate) fn rework(
    target: &Target,
    given: &Patterns,
    aim: Aim,
    options: &flow::Options,
    session: &mut Session,
) -> NewSet {
    let (control, show, stages) = (session.control(), session.progress(), &mut session.stages);
    let progress = |progress: Progress| {
        // Until the given patterns have been simulated, there is nothing better to write.
        if progress.stage != "simulate" {
            control.tell(Event::WorkIsKept);
        }
        show(progress);
    };
    let (job, mut savings) = (job(target, options, &progress), None);
    let Trimmed { mut set, selection } = if let Procedure::Sequences(_) = target.setup.procedure() {
        let cost = match aim {
            Aim::Patterns => Cost::Cycles,
            Aim::SpecifiedBits => Cost::Bits,
            Aim::Transitions => Cost::Transitions,
        };
        atpg_sat_sequence::trim(job, given, cost, stages)
    } else {
        let first = stages.time("chain-test", || target.shifting_patterns(given, &options.deadline));
        let later = (first > 0).then(|| given.stimuli.select(first..given.stimuli.rows()));
        let set = match (aim, later.as_ref().unwrap_or(&given.stimuli)) {
            (Aim::Patterns, stimuli) => atpg_sat_compact::compact(job, stimuli, stages),
            (Aim::SpecifiedBits, stimuli) => atpg_sat_compact::relax(job, stimuli, stages),
            (Aim::Transitions, _) => {
                let reduced = atpg_sat_power::reduce(job, &chains(target), given, first, stages);
                savings = Some(Savings::of(reduced.before, reduced.after));
                reduced.set
            }
        };
        let set = after_chain_tests(target, job, &given.stimuli.select(0..first), given.chain_tests, set, stages);
        Trimmed { set, selection: None }
    };
    if aim == Aim::SpecifiedBits {
        set.patterns.numbers.clone_from(&given.numbers);
    }
    set.is_late |= options.is_out_of_time();
    NewSet { set, selection: selection.filter(|_| aim != Aim::SpecifiedBits), savings }
}
