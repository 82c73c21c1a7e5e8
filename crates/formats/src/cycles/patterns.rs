//! The patterns of a file whose cycles are those of a protocol.

use super::captures::{Captures, Speeds};
use super::load::Load;
use super::places::Places;
use super::recording::{DeclaredChain, Vector, unsupported};
use crate::patterns::PatternFile;
use atpg_sat_netlist::{
    Applied, Column, Design, LaterCycle, Logic, LogicMatrix, Patterns, PinConstraint, Problem, Protocol,
    ResponseColumn, Schedule, Sequel, Setup, first_cycles,
};

/// The cycles of a test through chains.
#[derive(Debug)]
pub(super) struct ScanFile {
    pub(super) places: Places,
    pub(super) is_ours: bool,
    pub(super) chains: Vec<DeclaredChain>,
    pub(super) init: Vec<Vector>,
    pub(super) loads: Vec<Load>,
}

impl ScanFile {
    /// Its patterns, if its cycles are those of a set-up's protocol.
    pub(super) fn patterns(&self, design: &Design, setup: &Setup, protocol: &Protocol) -> Result<PatternFile, Problem> {
        let speeds = Speeds::new(&self.loads, self.is_ours, setup, protocol);
        Reading { design, protocol, speeds }.patterns(self).map_err(|problem| self.places.place(problem))
    }
}

fn compares(leaving: &[(usize, Vec<Logic>)]) -> bool {
    leaving.iter().flat_map(|(_, bits)| bits).any(|&bit| bit != Logic::X)
}

struct Reading<'a> {
    design: &'a Design,
    protocol: &'a Protocol,
    speeds: Speeds<'a>,
}

impl Reading<'_> {
    fn against(&self, line: u32, input: usize, found: Applied, phase: &str) -> Problem {
        let message = format!(
            "{phase}, {} is {}, which the set-up does not allow",
            Problem::quote(self.design.input_name(input)),
            found.symbol()
        );
        let remedy =
            "clocks and resets must be off or pulse, and every load must be the same; check any `--setup` or `--hold`";
        Problem::error("stil-unsupported", message, remedy).at(line)
    }

    /// Checks that clocks and resets rest at their off levels, and that held ports keep theirs.
    fn check_rest(&self, cycle: &Vector, phase: &str) -> Result<(), Problem> {
        for (input, &constraint) in self.protocol.pin_constraints.iter().enumerate() {
            let level = if let PinConstraint::Held(level) = constraint { Some(level) } else { constraint.off() };
            if level.is_some_and(|level| cycle.level(input) != level.into()) {
                return Err(self.against(cycle.line, input, cycle.level(input), phase));
            }
        }
        Ok(())
    }

    fn check_init(&self, cycles: &[Vector]) -> Result<(), Problem> {
        let wanted = first_cycles(self.design, &self.protocol.pin_constraints, &self.protocol.init);
        let keeps_levels = |cycle: &Vector| {
            cycle.offs.iter().all(|&(input, off)| self.protocol.pin_constraints[input].pulses_from() == off)
        };
        let is_same = cycles.iter().map(|cycle| &cycle.applied).eq(&wanted)
            || (cycles.is_empty() && self.protocol.init.is_empty());
        if is_same && cycles.iter().all(keeps_levels) {
            return Ok(());
        }
        Err(unsupported(
            cycles.first().map_or(1, |cycle| cycle.line),
            "the first cycles are not the set-up's `init` sequence",
        ))
    }

    fn check_shift(&self, load: &Load) -> Result<(), Problem> {
        let (shift, chains) = (&load.shift, &self.protocol.chains);
        load.framing
            .iter()
            .chain([shift])
            .chain(&load.last_shift)
            .try_for_each(|cycle| self.check_rest(cycle, "in a load"))?;
        let shifts =
            |last: &Vector| self.protocol.scan_enables.iter().all(|&input| last.level(input) == shift.level(input));
        if !load.last_shift.as_ref().is_none_or(shifts) {
            return Err(unsupported(shift.line, "the last shift of a load has the scan enable off"));
        }
        for input in
            (0..shift.applied.len()).filter(|&input| self.protocol.pin_constraints[input] != PinConstraint::Unknown)
        {
            let (wanted, mut applied) =
                (self.protocol.in_shift(self.design, input), load.in_shifts(input).iter().copied());
            let is_scan_in = chains.iter().any(|chain| chain.input == input);
            let is_allowed = |applied: Applied| {
                if is_scan_in {
                    applied != Applied::Pulse
                } else {
                    applied == wanted || wanted == Applied::Level(Logic::X) && applied != Applied::Pulse
                }
            };
            if let Some(wrong) = applied.find(|&applied| !is_allowed(applied)) {
                return Err(self.against(shift.line, input, wrong, "in shift"));
            }
        }
        Ok(())
    }

    /// Whether some shifts compare more than the cells of the chains.
    fn compares_more(&self, load: &Load) -> bool {
        let (shift, chains) = (&load.shift, &self.protocol.chains);
        let length =
            |output: usize| chains.iter().find(|chain| chain.output == output).map_or(0, |chain| chain.cells.len());
        let is_beyond =
            |(output, bits): &(usize, Vec<Logic>)| bits.iter().skip(length(*output)).any(|&bit| bit != Logic::X);
        let is_steady =
            |output: usize| shift.expected[output] != Logic::X && load.leaving.iter().all(|&(port, _)| port != output);
        load.leaving.iter().any(is_beyond) || (0..shift.expected.len()).any(is_steady)
    }

    /// The inputs and the drives of a capture cycle.
    fn ports(&self, line: u32, applied: &[Applied]) -> Result<Vec<Logic>, Problem> {
        let mut ports = vec![Logic::Zero; self.design.columns().ports().count()];
        for (input, &applied) in applied.iter().enumerate() {
            if !self.protocol.set_input(self.design, &mut ports, input, applied) {
                return Err(self.against(line, input, applied, "in a capture"));
            }
        }
        Ok(ports)
    }

    /// Puts a pattern's first ports into its stimulus and its last outputs into its response, and gives the rest.
    fn capture(
        &self,
        load: &Load,
        captures: &Captures,
        stimulus: &mut [Logic],
        response: &mut [Logic],
    ) -> Result<Sequel, Problem> {
        load.capture.iter().try_for_each(|cycle| self.check_rest(cycle, "in a capture"))?;
        let (cycles, columns) = (&captures.cycles, self.design.columns());
        if let Some(cycle) = cycles.get(Schedule::MOST_CYCLES) {
            return Err(
                Problem::limit("the number of capture cycles for one load", Schedule::MOST_CYCLES).at(cycle.line)
            );
        }
        // Between two loads with no capture, the ports stay as they are.
        let idle = |(input, constraint): (usize, &PinConstraint)| {
            constraint.fixed().map_or(load.shift.level(input), Applied::from)
        };
        let first = match cycles.first() {
            Some(first) => self.ports(first.line, &first.applied)?,
            None => self.ports(
                load.shift.line,
                &self.protocol.pin_constraints.iter().enumerate().map(idle).collect::<Vec<Applied>>(),
            )?,
        };
        columns.ports().zip(first).for_each(|(port, bit)| stimulus[columns.stimulus(port)] = bit);
        cycles.last().inspect(|last| response[..last.expected.len()].copy_from_slice(&last.expected));
        let later = |pair: &[Vector]| {
            let outputs_before = if pair[0].measures() { pair[0].expected.clone() } else { Vec::new() };
            Ok(LaterCycle { ports: self.ports(pair[1].line, &pair[1].applied)?, outputs_before })
        };
        let cycles = cycles.windows(2).map(later).collect::<Result<Vec<LaterCycle>, Problem>>()?;
        Ok(Sequel { cycles, is_at_speed: captures.is_at_speed, shifted_in: None })
    }

    fn patterns(&self, file: &ScanFile) -> Result<PatternFile, Problem> {
        let (design, chains, columns) = (self.design, &self.protocol.chains, self.design.columns());
        for &DeclaredChain { line, input, length, .. } in &file.chains {
            let traced = chains.iter().find(|chain| chain.input == input).map_or(0, |chain| chain.cells.len());
            if let Some(length) = length.filter(|&length| length != traced) {
                let message = format!(
                    "the chain from {} has {traced} cells, not {length}",
                    Problem::quote(design.input_name(input))
                );
                return Err(
                    Problem::error("columns", message, "check that the patterns belong to this circuit").at(line)
                );
            }
        }
        self.check_init(&file.init)?;
        let (mut stimuli, mut responses) =
            (LogicMatrix::new(design.stimulus_width()), LogicMatrix::new(design.response_width()));
        let (mut numbers, mut marks, mut has_other_padding) = (Vec::new(), Vec::new(), false);
        let (mut sequels, mut lost_measure) = (Vec::new(), None);
        for (position, load) in file.loads.iter().enumerate() {
            self.check_shift(load)?;
            let leaving = file.loads.get(position + 1).map_or(&[][..], |next| &next.leaving);
            if load.capture.is_empty() && !compares(leaving) {
                continue;
            }
            let (count, longest) = (load.count, self.protocol.longest());
            if count < longest {
                let what = format!("the load shifts {count} times, and the longest chain has {longest} cells");
                return Err(unsupported(load.shift.line, what));
            }
            let (mut stimulus, mut response) = (vec![Logic::Zero; stimuli.width()], vec![Logic::X; responses.width()]);
            let is_idle = !load.capture.iter().any(Vector::pulses);
            let is_chain_test = is_idle && (load.mark.is_chain_test || (position == 0 && !file.is_ours));
            let captures = self.speeds.captures(load, is_chain_test);
            sequels.push(self.capture(load, &captures, &mut stimulus, &mut response)?);
            lost_measure = lost_measure.or(captures.lost_measure);
            let lacking = usize::from(captures.starts_with_shift);
            for chain in chains {
                let entering = load.entering.iter().find(|&&(port, _)| port == chain.input).map(|(_, bits)| bits);
                let leaving = leaving.iter().find(|&&(port, _)| port == chain.output).map(|(_, bits)| bits);
                let mut padding = entering.into_iter().flatten().rev().skip(chain.cells.len());
                has_other_padding |= padding.any(|&bit| bit != false.into());
                for (depth, cell) in chain.cells.iter().enumerate() {
                    let applied = (load.count - lacking)
                        .checked_sub(depth + 1)
                        .map(|at| entering.map_or(load.shift.applied[chain.input], |all| all[at]));
                    let bit = if let Some(Applied::Level(bit)) = applied { bit } else { Logic::X };
                    stimulus[columns.stimulus(Column::Register(cell.register))] = bit ^ cell.is_inverted.into();
                    let bit =
                        leaving.and_then(|all| all.get(chain.cells.len() - 1 - depth).copied()).unwrap_or(Logic::X);
                    response[columns.response(ResponseColumn::Register(cell.register))] =
                        bit ^ (cell.is_inverted != chain.is_inverted).into();
                }
            }
            marks.push(is_chain_test && captures.cycles.len() <= 1);
            numbers.push(load.mark.number);
            stimuli.push(&stimulus);
            responses.push(&response);
        }
        let mut patterns = Patterns { is_literal: true, has_other_padding, ..Patterns::new(stimuli, responses) };
        patterns.numbers = numbers.into_iter().collect::<Option<Vec<u64>>>().unwrap_or(patterns.numbers);
        sequels.into_iter().enumerate().for_each(|(row, sequel)| patterns.set_sequel(row, sequel));
        let late = |line: u32| {
            let message = "outputs are measured after a capture at speed. No such measure is compared or kept";
            Problem::warning("late-measure", message, "measure before the capture's pulse").at(line)
        };
        let unused = |vector: &Vector| {
            let message =
                "this measure is neither of a capture nor of a captured cell. No such measure is compared or kept";
            Problem::warning("unused-measure", message, "`--scan none` compares every cycle").at(vector.line)
        };
        let is_unused =
            |&(position, load): &(usize, &Load)| self.compares_more(load) || (position == 0 && compares(&load.leaving));
        let unloads = file.loads.iter().enumerate().find(is_unused).map(|(_, load)| &load.shift);
        let warnings = file
            .init
            .iter()
            .find(|cycle| cycle.measures())
            .or(unloads)
            .map(unused)
            .into_iter()
            .chain(lost_measure.map(late));
        Ok(PatternFile::new(
            patterns.with_chain_tests_first(&marks),
            warnings.map(|warning| file.places.place(warning)).collect(),
        ))
    }
}
