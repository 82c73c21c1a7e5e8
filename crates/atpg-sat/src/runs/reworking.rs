//! Compacting, relaxing and lowering the power of anyone's patterns.
//!
//! The patterns that test the shift stay first, and unchanged. So do those of the other speed, since they are there for
//! faults of another model. The rest are reworked schedule by schedule, each for the faults that none before detects.

use crate::session::Session;
use crate::target::{Record, Rows, Target};
use crate::{Event, Savings};
use atpg_sat_flow::{self as flow, Job, Progress, Stages, TestSet};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Column, Part, Patterns, Procedure, ResponseColumn, Schedule, Verdict};
use atpg_sat_power::{Chains, Power, ScanCell};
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
fn chains(target: &Target, schedule: Schedule) -> Chains {
    let columns = target.setup.columns(&target.design);
    let cell = |register: usize, is_inverted: bool| ScanCell {
        register,
        stimulus: columns.stimulus(Column::Register(register)),
        response: columns.response(ResponseColumn::Register(register)),
        is_inverted,
    };
    let of_chain = |chain: &atpg_sat_netlist::Chain| {
        chain.cells.iter().map(|scanned| cell(scanned.register, scanned.is_inverted)).collect()
    };
    let chains = match target.setup.protocol() {
        Some(protocol) => protocol.chains.iter().map(of_chain).collect(),
        None => vec![(0..target.design.registers().len()).map(|register| cell(register, false)).collect()],
    };
    Chains::new(chains, schedule)
}

/// The transitions of patterns with the circuit's own responses.
fn power(target: &Target, patterns: &Patterns, options: &flow::Options) -> Power {
    let mut power = Power { shift: chains(target, Schedule::SINGLE).shifts(patterns), ..Power::default() };
    for Part { schedule, patterns, .. } in target.setup.parts(&target.design, patterns) {
        let job = Job { targets: Some(&[]), ..target.job(options, &|_| {}) };
        target.with_schedule(schedule, job, |job| {
            chains(target, schedule).add_captures(job, &patterns.stimuli, &mut power)
        });
    }
    power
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
    let job = target.job(options, &progress);
    let mut new = if let Procedure::Sequences(_) = target.setup.procedure() {
        let cost = match aim {
            Aim::Patterns => Cost::Cycles,
            Aim::SpecifiedBits => Cost::Bits,
            Aim::Transitions => Cost::Transitions,
        };
        let Trimmed { set, selection } = atpg_sat_sequence::trim(job, given, cost, stages);
        NewSet { set, selection: selection.filter(|_| aim != Aim::SpecifiedBits), savings: None }
    } else {
        rework_loads(target, job, given, aim, stages)
    };
    if aim == Aim::SpecifiedBits {
        new.set.patterns.numbers.clone_from(&given.numbers);
    }
    new.set.is_late |= options.is_out_of_time();
    new
}

/// The same with scan.
fn rework_loads(target: &Target, job: Job, given: &Patterns, aim: Aim, stages: &mut Stages) -> NewSet {
    let (Target { design, setup, .. }, options) = (target, job.options);
    let Rows { fixed: mut order, has_other_speed, rest } =
        stages.time("chain-test", || target.rows(given, &options.deadline));
    let record = if has_other_speed { Record::Compared } else { Record::All };
    let mut set =
        stages.time("simulate", || target.grader(options, None).simulate(&given.select(order.iter().copied()), record));
    // For low power: the given patterns, with their open bits filled.
    let mut filled = (aim == Aim::Transitions).then(|| set.clone());
    let others = given.select(rest.iter().copied());
    let parts = setup.parts(design, &others);
    for (position, Part { schedule, rows, patterns }) in
        parts.iter().enumerate().filter(|(_, part)| !part.rows.is_empty())
    {
        let options = &options.in_one_part_of_the_time(parts.len() - position);
        let open: Vec<FaultId> =
            set.verdicts.indices().filter(|&class| set.verdicts[class].pattern().is_none()).collect();
        let part =
            target.with_schedule(*schedule, Job { targets: Some(&open), options, ..job }, |job| match &mut filled {
                None if aim == Aim::Patterns => atpg_sat_compact::compact(job, &patterns.stimuli, stages),
                None => atpg_sat_compact::relax(job, &patterns.stimuli, stages),
                Some(filled) => {
                    let reduced = atpg_sat_power::reduce(job, &chains(target, *schedule), &patterns.stimuli, stages);
                    filled.append(target.roll_up(*schedule, reduced.given));
                    reduced.set
                }
            });
        set.append(target.roll_up(*schedule, part));
        order.extend(rows.iter().map(|&row| rest[row]));
    }
    let mut savings = None;
    if let Some(filled) = filled.map(|filled| in_given_order(filled, &order)) {
        let [before, after] = stages.time("order", || [&filled, &set].map(|set| power(target, &set.patterns, options)));
        savings = Some(Savings::of(before, if after.is_within(before) { after } else { before }));
        if !after.is_within(before) {
            set = TestSet { is_late: set.is_late, ..filled };
        }
    } else if aim == Aim::SpecifiedBits {
        set = in_given_order(set, &order);
    }
    if target.scan().is_some() {
        stages.time("chain-test", || target.credit(&set.patterns, &mut set.verdicts, &options.last_call()));
    }
    NewSet { set, selection: None, savings }
}

/// A set with each pattern back at its position among the given ones.
fn in_given_order(mut set: TestSet, order: &[usize]) -> TestSet {
    let mut positions = vec![0; order.len()];
    order.iter().enumerate().for_each(|(position, &row)| positions[row] = position);
    for verdict in &mut set.verdicts {
        if let Verdict::Detected(row) = verdict {
            *row = order[*row as usize] as u32;
        }
    }
    TestSet {
        patterns: Patterns { numbers: set.patterns.numbers.clone(), ..set.patterns.select(positions.iter().copied()) },
        ..set
    }
}
