//! Where and why a chain breaks.

use super::context::{Rules, counted, endlessly_back, grouped};
use crate::copies::Sink;
use crate::signal::{Origin, Signal};
use crate::trace::{Blockage, control, wrong_enable};
use atpg_sat_netlist::{CellId, ChainEnds, Problem, Role, StateBit};
use foldhash::{HashMap, HashSet};

impl Rules<'_, '_> {
    /// Why a chain breaks at this very cell, and the remedy, if it does.
    fn break_at(&mut self, bit: StateBit) -> Option<(String, &'static str)> {
        if let Some(signal) = wrong_enable(self.frame, bit) {
            let why =
                format!("in shift its scan enable is {}, which does not select its scan input", self.describe(signal));
            return Some((
                why,
                "connect the enable to a port, as those of the other cells are; or correct that port's level in the set-up",
            ));
        }
        let feeder = self.feeders.get(&bit).copied().unwrap_or(Signal::Mixed);
        let is_fed = match feeder.origin() {
            Some(Origin::State(from)) => self.feeders.contains_key(&from) && from != bit,
            Some(Origin::Port(_)) => self.trace.stages.contains_key(&bit) || self.trace.blockages.contains_key(&bit),
            _ => false,
        };
        if !is_fed {
            let remedy = "connect its scan input to the cell before it; a gate on the way needs a port that opens it, and a bidirectional port needs its driver off";
            return Some((format!("what it takes in shift is {}", self.describe(feeder)), remedy));
        }
        // Where no data arrives, no clock was inferred, so that a plain port is no blockage.
        let is_reported = |blockage: &Blockage| {
            !matches!(
                blockage,
                Blockage::Clock(Signal::Copy(Origin::Port(_), _)) | Blockage::Reset(Signal::Copy(Origin::Port(_), _))
            )
        };
        let blockage = match self.trace.blockages.get(&bit) {
            Some(blockage) if self.led_out.contains(&bit) => *blockage,
            _ => control(self.frame, bit).err().filter(is_reported)?,
        };
        Some(match blockage {
            Blockage::Clock(signal @ Signal::Copy(Origin::Port(_), _)) => (
                format!("its clock is {}, which has another use in the set-up", self.describe(signal)),
                "name that port under `clocks` alone",
            ),
            Blockage::Reset(Signal::Constant(_)) => (
                "in shift its set or reset is on".to_owned(),
                "untie it, or correct the set-up: `resets` gives the level at which a port is off",
            ),
            Blockage::Clock(signal) => (
                format!("in shift its clock is {}, not a clock port", self.describe(signal)),
                "give it a clock port in shift: open its clock gate with the scan enable, or bypass the logic in test mode",
            ),
            Blockage::Reset(signal) => (
                format!("in shift its set or reset is {}, not off", self.describe(signal)),
                "hold it off in test mode, or name its port under `resets`",
            ),
            Blockage::Race(from) => (
                format!(
                    "it takes the new value of {} when the same pulse ends, so the two shift as one",
                    self.name(from)
                ),
                "put a lock-up latch between them, put trailing-edge cells first, or change a clock's off level",
            ),
            Blockage::Latch => (
                "a latch that is open during the pulse passes the data at the wrong time".to_owned(),
                "a lock-up latch must be shut from the edge on which the cell before it changes",
            ),
        })
    }

    /// The bits of state that feed a signal in shift, the nearest first, and each of a ring once.
    fn back_from(&self, signal: Signal) -> impl Iterator<Item = StateBit> {
        let mut seen = HashSet::default();
        endlessly_back(&self.feeders, signal).take_while(move |&bit| seen.insert(bit))
    }

    /// The error for a chain that the set-up names.
    pub(super) fn missing_chain(&mut self, ends: &ChainEnds) -> Problem {
        let design = self.design;
        let [input, output] = [design.input_name(ends.input), design.output_name(ends.output)].map(Problem::quote);
        let shown = self.trace.on_output(self.frame, ends.output);
        let bits: Vec<StateBit> = self.back_from(shown).collect();
        let source = bits.last().and_then(|bit| self.feeders.get(bit)).copied().unwrap_or(shown);
        let is_other_port = matches!(source.origin(), Some(Origin::Port(port)) if port != ends.input);
        let mut suspects = bits.iter().rev().filter(|_| !is_other_port);
        if let Some((bit, (why, remedy))) = suspects.find_map(|&bit| Some((bit, self.break_at(bit)?))) {
            let message = format!("the chain from {input} to {output} breaks at {}: {why}", self.name(bit));
            return design.at_cell(bit.0, Problem::error("chain-break", message, remedy));
        }
        let message = format!(
            "no chain leads from {input} to {output}: what reaches that output in shift is {}",
            self.describe(source)
        );
        let problem = Problem::error(
            "chain-break",
            message,
            "name the ports at the two ends of one chain, or leave `chains` out",
        );
        match &ends.place {
            Some((file, line)) => problem.at(*line).in_file(file),
            None => design.at_net(design.outputs()[ends.output], problem),
        }
    }

    /// Says where a chain shifts in a chip, but not from the unknown state of a simulator.
    pub(super) fn check_cancelling(&mut self) {
        let Some((sink, states)) = self.trace.cancelling(self.frame.conditions.layout).next() else { return };
        let (cell, name) = match sink {
            Sink::Storage(bit) => (bit.0, self.name(bit)),
            Sink::Output(output) => (states[0].0, Problem::quote(self.design.output_name(output))),
        };
        let message = format!(
            "what {name} takes in shift also depends on {}, which cancels out. An X there does not, so a simulator needs the cells at known values first",
            self.names(states)
        );
        let remedy =
            "the testbench loads zeros into library cells at its start; to avoid the need, insert scan after synthesis";
        self.warn(cell, "shift-unknowns", message, remedy);
    }

    /// Says why scan cells are off the chains, for each run of cells that feed each other.
    pub(super) fn check_breaks(&mut self, are_named: bool) {
        let is_off = |bit: &StateBit| {
            !matches!(self.roles.roles.get(bit), Some(Role::Scan { .. })) && !self.lock_ups.contains(bit)
        };
        // A flip-flop behind a multiplexer is meant for a chain only if the library's own are not used.
        let library = &self.frame.conditions.layout.scan_cells;
        let is_meant =
            |bit: &StateBit| self.trace.scan_cells.contains(bit) && (library.is_empty() || library.contains(&bit.0));
        let lost = self.design.state_bits().map(|(bit, _)| bit).filter(|bit| is_meant(bit) && is_off(bit));
        let mut heads: HashMap<StateBit, StateBit> = HashMap::default();
        let mut runs: Vec<(StateBit, StateBit)> = Vec::new();
        for bit in lost {
            let earlier = self.back_from(Signal::Copy(Origin::State(bit), false));
            let way: Vec<StateBit> = earlier
                .take_while(|earlier| {
                    is_off(earlier)
                        && !heads.contains_key(earlier)
                        && (*earlier == bit || self.feeders.contains_key(earlier))
                })
                .collect();
            let Some(&last) = way.last() else { continue };
            let before = self.feeders.get(&last).and_then(|&signal| self.back_from(signal).next());
            let head = before.and_then(|before| heads.get(&before)).copied().unwrap_or(last);
            runs.extend(
                way.into_iter()
                    .rev()
                    .filter(|&earlier| heads.insert(earlier, head).is_none())
                    .map(|earlier| (head, earlier)),
            );
        }
        let mut found = Vec::new();
        for (_, run) in grouped(runs.into_iter()) {
            let (first, last) = (run[0], run[run.len() - 1]);
            let broken = run.iter().find_map(|&bit| Some((bit, self.break_at(bit)?)));
            let is_certain = broken.is_some();
            let (bit, (why, remedy)) = broken.unwrap_or_else(|| {
                match self.trace.stages.contains_key(&first) || self.trace.blockages.contains_key(&first) {
                    true if self.led_out.contains(&last) && are_named => {
                        (first, ("the set-up does not name its chain".to_owned(), "add it to `chains`"))
                    }
                    true if self.led_out.contains(&last) => {
                        (first, ("what it takes also feeds a longer chain".to_owned(), "give it an input of its own"))
                    }
                    true => (
                        last,
                        (
                            "no output shows it in shift, and no scan cell takes it".to_owned(),
                            "connect it to the next scan input, or to an output",
                        ),
                    ),
                    false => (
                        first,
                        ("it lies on a ring of cells that no input feeds".to_owned(), "feed it from an input port"),
                    ),
                }
            });
            found.push((!is_certain, bit, why, remedy, run));
        }
        found.sort_by_key(|finding| finding.0);
        for ((why, remedy), same) in
            grouped(found.iter().map(|(_, bit, why, remedy, run)| ((why, *remedy), (*bit, run))))
        {
            let (bits, cells): (Vec<StateBit>, Vec<CellId>) = (
                same.iter().map(|finding| finding.0).collect(),
                same.iter().flat_map(|finding| finding.1).map(|bit| bit.0).collect(),
            );
            let (bit, names, count) = (bits[0], self.names(&bits), counted(cells.len(), "cell"));
            let message = format!(
                "a chain breaks at {names}: {why}. That leaves {count} X, and {}",
                self.loss(cells.into_iter())
            );
            self.warn(bit.0, "chain-break", message, remedy);
        }
    }
}
