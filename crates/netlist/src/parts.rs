//! Sorting patterns by their schedules, so that each part fits one model; and the way back.

use crate::{
    AtSpeed, Choice, Column, Design, LaterCycle, Launch, Logic, LogicMatrix, Patterns, Procedure, Schedule, Sequel,
    Setup, UnrolledColumns,
};
use std::borrow::Cow;
use std::collections::BTreeMap;

/// The patterns of a set that have one schedule.
#[derive(Clone, Debug)]
pub struct Part<'a> {
    /// That schedule.
    pub schedule: Schedule,
    /// Their positions in the set, rising.
    pub rows: Vec<usize>,
    /// The patterns, with [all their cycles in one row](UnrolledColumns).
    pub patterns: Cow<'a, Patterns>,
}

impl Setup {
    /// The columns of a schedule's model.
    pub fn unrolled_columns(&self, design: &Design, schedule: Schedule) -> UnrolledColumns {
        UnrolledColumns::new(self.columns(design), schedule, *self.procedure() == Procedure::FullScan)
    }

    /// What a pattern may put in a port's column.
    pub fn choice(&self, design: &Design, schedule: Schedule, cycle: usize, port: Column) -> Choice {
        let input = match port {
            Column::Input(input) => input,
            Column::Drive(port) => design.bidirectional()[port],
            Column::Register(_) => return Choice::Free,
        };
        let choice = match (self.protocol(), self.held(input)) {
            (Some(protocol), _) => schedule.choice(protocol, cycle, input),
            (None, Some(level)) => Choice::Fixed(level),
            (None, None) if schedule.is_too_fast_for_ports(cycle) => Choice::Kept,
            (None, None) => Choice::Free,
        };
        if matches!((port, choice), (Column::Drive(_), Choice::Fixed(_))) { Choice::Fixed(true) } else { choice }
    }

    /// A pattern's schedule. At speed it is the set-up's own if that allows the pattern, and else the narrowest that does.
    pub fn schedule_of(&self, design: &Design, patterns: &Patterns, row: usize) -> Schedule {
        let (sequel, columns) = (patterns.sequel(row), self.columns(design));
        let is_measured = |outputs: &[Logic]| outputs.iter().any(|&bit| bit != Logic::X);
        let measures_early = sequel.cycles.iter().any(|cycle| is_measured(&cycle.outputs_before));
        let slow = Schedule { measures_early, ..Schedule::slow(patterns.cycles(row)) };
        if !sequel.is_at_speed {
            return slow;
        }
        let last = slow.last();
        let ports = [last - 1, last].map(|cycle| patterns.ports(columns, row, cycle));
        let with =
            |launch: Launch, fast_ports: bool| Schedule { at_speed: Some(AtSpeed { launch, fast_ports }), ..slow };
        let is_changed = |(at, port): (usize, Column)| {
            self.choice(design, with(Launch::Any, false), last, port) == Choice::Kept && ports[0][at] != ports[1][at]
        };
        let fast_ports = self.at_speed.fast_ports
            || columns.ports().enumerate().any(is_changed)
            || is_measured(&patterns.outputs(columns, row, last));
        let allows = |&launch: &Launch| match self.protocol() {
            None => (launch == Launch::Shift) == sequel.shifted_in.is_some() || launch == Launch::Any,
            Some(protocol) => protocol.scan_enables.iter().all(|&input| {
                [last - 1, last].into_iter().zip(&ports).all(|(cycle, ports)| {
                    let choice = with(launch, true).choice(protocol, cycle, input);
                    choice == Choice::Free || ports[input].known().map(Choice::Fixed) == Some(choice)
                })
            }),
        };
        with([self.at_speed.launch].into_iter().chain(Launch::ALL).find(allows).unwrap_or(Launch::Any), fast_ports)
    }

    /// The parts of a set, those with the fewest cycles first. Sequences without scan are one part.
    pub fn parts<'a>(&self, design: &Design, patterns: &'a Patterns) -> Vec<Part<'a>> {
        let all = 0..patterns.stimuli.rows();
        if !patterns.has_sequels() {
            return vec![Part { schedule: Schedule::SINGLE, rows: all.collect(), patterns: Cow::Borrowed(patterns) }];
        }
        let mut sorted: BTreeMap<Schedule, Vec<usize>> = BTreeMap::new();
        all.for_each(|row| sorted.entry(self.schedule_of(design, patterns, row)).or_default().push(row));
        let part = |(schedule, rows): (Schedule, Vec<usize>)| {
            let chosen = patterns.select(rows.iter().copied());
            Part { schedule, rows, patterns: Cow::Owned(self.unroll(design, schedule, chosen)) }
        };
        sorted.into_iter().map(part).collect()
    }

    /// Patterns of one schedule, with all their cycles in one row. A port that keeps its value has 0 there.
    fn unroll(&self, design: &Design, schedule: Schedule, patterns: Patterns) -> Patterns {
        let columns = self.unrolled_columns(design, schedule);
        let is_kept = |port: Column| self.choice(design, schedule, schedule.last(), port) == Choice::Kept;
        let kept = columns.single.ports().filter(|&port| is_kept(port));
        let kept: Vec<usize> = kept.map(|port| columns.stimulus(schedule.last(), port)).collect();
        let [mut stimuli, mut responses] = [columns.stimulus_width(), columns.response_width()].map(LogicMatrix::new);
        for row in 0..patterns.stimuli.rows() {
            let sequel = patterns.sequel(row);
            let mut stimulus: Vec<Logic> = patterns.stimuli.row(row).collect();
            stimulus.extend(sequel.cycles.iter().flat_map(|cycle| &cycle.ports));
            kept.iter().for_each(|&position| stimulus[position] = Logic::Zero);
            if columns.shift().is_some() {
                stimulus.extend([sequel.shifted_in.is_some().into(), sequel.shifted_in.unwrap_or(Logic::Zero)]);
            }
            stimuli.push(&stimulus);
            let early = (0..schedule.last()).filter(|_| schedule.measures_early);
            let early = early.flat_map(|cycle| patterns.outputs(columns.single, row, cycle));
            responses.push(&patterns.responses.row(row).chain(early).collect::<Vec<Logic>>());
        }
        // An output that was not measured at speed may be known all the same.
        let is_literal = patterns.is_literal || (schedule.cycles > 1 && responses.specified_bits() > 0);
        Patterns { stimuli, responses, is_literal, sequels: Vec::new(), ..patterns }
    }

    /// The patterns that some rows of a schedule's model stand for.
    pub fn roll_up(&self, design: &Design, schedule: Schedule, unrolled: Patterns) -> Patterns {
        if schedule == Schedule::SINGLE {
            return unrolled;
        }
        let columns = self.unrolled_columns(design, schedule);
        let (single, mut sequels) = (columns.single, Vec::new());
        let [mut stimuli, mut responses] = [single.stimulus_width(), single.response_width()].map(LogicMatrix::new);
        let places = (0..schedule.cycles).flat_map(|cycle| single.ports().map(move |port| (cycle, port)));
        let choices: Vec<(usize, Column, Choice)> =
            places.map(|(cycle, port)| (cycle, port, self.choice(design, schedule, cycle, port))).collect();
        for row in 0..unrolled.stimuli.rows() {
            let [mut bits, expected]: [Vec<Logic>; 2] =
                [&unrolled.stimuli, &unrolled.responses].map(|matrix| matrix.row(row).collect());
            for &(cycle, port, choice) in &choices {
                let position = columns.stimulus(cycle, port);
                match choice {
                    Choice::Kept => bits[position] = bits[columns.stimulus(cycle - 1, port)],
                    Choice::Fixed(value) if bits[position] == Logic::X => bits[position] = value.into(),
                    _ => {}
                }
            }
            stimuli.push(&bits[..stimuli.width()]);
            let (last, early) = expected.split_at(responses.width());
            responses.push(last);
            let mut early = early.chunks(single.outputs.max(1));
            let later = |cycle: usize| LaterCycle {
                ports: single.ports().map(|port| bits[columns.stimulus(cycle, port)]).collect(),
                outputs_before: early.next().unwrap_or_default().to_vec(),
            };
            let must_shift = schedule.at_speed.is_some_and(|at_speed| at_speed.launch == Launch::Shift);
            let shift = columns.shift().filter(|&[shifts, _]| must_shift || bits[shifts] == Logic::One);
            sequels.push(Sequel {
                cycles: (1..schedule.cycles).map(later).collect(),
                is_at_speed: schedule.at_speed.is_some(),
                shifted_in: shift.map(|[_, bit]| bits[bit]),
            });
        }
        Patterns { stimuli, responses, sequels, ..unrolled }
    }
}
