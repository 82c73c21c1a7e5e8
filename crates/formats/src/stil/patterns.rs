//! The patterns of a file whose cycles are those of a protocol.

use super::errors::unsupported;
use super::interpret::{Cycle, Load, StilFile};
use atpg_sat_netlist::{
    Applied, Column, Design, Logic, LogicMatrix, Patterns, PinConstraint, Problem, Protocol, ResponseColumn,
    first_cycles,
};

impl StilFile {
    /// Its patterns, if its cycles are those of this protocol.
    pub fn patterns(&self, design: &Design, protocol: &Protocol) -> Result<Patterns, Problem> {
        Reading { design, protocol }.patterns(self).map_err(|problem| problem.in_file(&self.name))
    }
}

struct Reading<'a> {
    design: &'a Design,
    protocol: &'a Protocol,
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
    fn check_rest(&self, cycle: &Cycle, phase: &str) -> Result<(), Problem> {
        for (input, &constraint) in self.protocol.pin_constraints.iter().enumerate() {
            let level = if let PinConstraint::Held(level) = constraint { Some(level) } else { constraint.off() };
            if level.is_some_and(|level| cycle.level(input) != level.into()) {
                return Err(self.against(cycle.line, input, cycle.level(input), phase));
            }
        }
        Ok(())
    }

    fn check_init(&self, cycles: &[Cycle]) -> Result<(), Problem> {
        let wanted = first_cycles(self.design, &self.protocol.pin_constraints, &self.protocol.init);
        let keeps_levels = |cycle: &Cycle| {
            cycle.offs.iter().all(|&(input, off)| self.protocol.pin_constraints[input].pulses_from() == off)
        };
        let is_same = cycles.iter().map(|cycle| &cycle.applied).eq(&wanted)
            || (cycles.is_empty() && self.protocol.init.is_empty());
        match cycles.iter().find(|cycle| cycle.measures()) {
            Some(cycle) => Err(unsupported(cycle.line, "outputs are measured before the first load")),
            None if is_same && cycles.iter().all(keeps_levels) => Ok(()),
            None => Err(unsupported(
                cycles.first().map_or(1, |cycle| cycle.line),
                "the first cycles are not the set-up's `init` sequence",
            )),
        }
    }

    fn check_shift(&self, load: &Load) -> Result<(), Problem> {
        let (shift, chains) = (&load.shift, &self.protocol.chains);
        load.framing.iter().chain([shift]).try_for_each(|cycle| self.check_rest(cycle, "in a load"))?;
        for input in
            (0..shift.applied.len()).filter(|&input| self.protocol.pin_constraints[input] != PinConstraint::Unknown)
        {
            let (wanted, stream) =
                (self.protocol.in_shift(self.design, input), load.entering.iter().find(|&&(port, _)| port == input));
            let mut applied =
                stream.map_or(std::slice::from_ref(&shift.applied[input]), |(_, bits)| bits).iter().copied();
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
        let length =
            |output: usize| chains.iter().find(|chain| chain.output == output).map_or(0, |chain| chain.cells.len());
        let is_beyond =
            |(output, bits): &(usize, Vec<Logic>)| bits.iter().skip(length(*output)).any(|&bit| bit != Logic::X);
        let is_steady =
            |output: usize| shift.expected[output] != Logic::X && load.leaving.iter().all(|&(port, _)| port != output);
        if load.leaving.iter().any(is_beyond) || (0..shift.expected.len()).any(is_steady) {
            return Err(unsupported(shift.line, "a shift compares more than the cells of the chains"));
        }
        Ok(())
    }

    /// Puts a pattern's ports into its stimulus and its response.
    fn capture(&self, load: &Load, stimulus: &mut [Logic], response: &mut [Logic]) -> Result<(), Problem> {
        let (cycles, inputs) = (&load.capture, 0..self.design.inputs().len());
        let pulse = cycles.iter().position(|cycle| !cycle.offs.is_empty());
        let main = pulse.or(cycles.iter().rposition(Cycle::measures)).or(cycles.len().checked_sub(1));
        for (position, cycle) in cycles.iter().enumerate() {
            self.check_rest(cycle, "in a capture")?;
            let main = main.expect("there is a cycle");
            if position > main && (cycle.measures() || !cycle.offs.is_empty()) {
                return Err(unsupported(cycle.line, "a pattern goes on after its pulse"));
            }
            if cycle.measures() && inputs.clone().any(|input| cycle.level(input) != cycles[main].level(input)) {
                return Err(unsupported(cycle.line, "inputs change after a pattern's measure"));
            }
            response
                .iter_mut()
                .zip(&cycle.expected)
                .filter(|(_, expected)| **expected != Logic::X)
                .for_each(|(bit, &expected)| *bit = expected);
        }
        for input in inputs {
            // Between two loads with no capture, the ports stay as they are.
            let idle = self.protocol.pin_constraints[input].fixed().map_or(load.shift.level(input), Applied::from);
            let (line, applied) =
                main.map_or((load.shift.line, idle), |main| (cycles[main].line, cycles[main].applied[input]));
            if !self.protocol.set_input(self.design, stimulus, input, applied) {
                return Err(self.against(line, input, applied, "in a capture"));
            }
        }
        Ok(())
    }

    fn patterns(&self, file: &StilFile) -> Result<Patterns, Problem> {
        let (design, chains, columns) = (self.design, &self.protocol.chains, self.design.columns());
        for &(line, input, length) in &file.lengths {
            let traced = chains.iter().find(|chain| chain.input == input).map_or(0, |chain| chain.cells.len());
            if traced != length {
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
        for (position, load) in file.loads.iter().enumerate() {
            self.check_shift(load)?;
            let leaving = file.loads.get(position + 1).map_or(&[][..], |next| &next.leaving);
            let compares =
                |leaving: &[(usize, Vec<Logic>)]| leaving.iter().flat_map(|(_, bits)| bits).any(|&bit| bit != Logic::X);
            if position == 0 && compares(&load.leaving) {
                return Err(unsupported(load.shift.line, "the first load compares what was never loaded"));
            }
            if load.capture.is_empty() && !compares(leaving) {
                continue;
            }
            let (count, longest) = (load.count, self.protocol.longest());
            if count < longest {
                let what = format!("the load shifts {count} times, and the longest chain has {longest} cells");
                return Err(unsupported(load.shift.line, what));
            }
            let (mut stimulus, mut response) = (vec![Logic::Zero; stimuli.width()], vec![Logic::X; responses.width()]);
            self.capture(load, &mut stimulus, &mut response)?;
            for chain in chains {
                let entering = load.entering.iter().find(|&&(port, _)| port == chain.input).map(|(_, bits)| bits);
                let leaving = leaving.iter().find(|&&(port, _)| port == chain.output).map(|(_, bits)| bits);
                let mut padding = entering.into_iter().flatten().rev().skip(chain.cells.len());
                has_other_padding |= padding.any(|&bit| bit != false.into());
                for (depth, cell) in chain.cells.iter().enumerate() {
                    let applied = entering.map_or(load.shift.applied[chain.input], |all| all[all.len() - 1 - depth]);
                    let bit = if let Applied::Level(bit) = applied { bit } else { Logic::X };
                    stimulus[columns.stimulus(Column::Register(cell.register))] = bit ^ cell.is_inverted.into();
                    let bit =
                        leaving.and_then(|all| all.get(chain.cells.len() - 1 - depth).copied()).unwrap_or(Logic::X);
                    response[columns.response(ResponseColumn::Register(cell.register))] =
                        bit ^ (cell.is_inverted != chain.is_inverted).into();
                }
            }
            let is_idle = load.capture.iter().all(|cycle| cycle.offs.is_empty());
            marks.push(is_idle && (load.is_chain_test || (position == 0 && !file.is_ours)));
            numbers.push(load.number);
            stimuli.push(&stimulus);
            responses.push(&response);
        }
        let mut patterns = Patterns { is_literal: true, has_other_padding, ..Patterns::new(stimuli, responses) };
        patterns.numbers = numbers.into_iter().collect::<Option<Vec<u64>>>().unwrap_or(patterns.numbers);
        Ok(patterns.with_chain_tests_first(&marks))
    }
}
