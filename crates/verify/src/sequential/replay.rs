//! Plain sequential fault simulation: every net in every cycle, with a fault in each lane but the first.

use super::Schedule;
use crate::lanes::Lanes;
use crate::{Algebra, Source};
use atpg_sat_netlist::{Design, Logic, NetId, Patterns, Setup, Site, StuckAt, TruthTable, spans};
use foldhash::HashMap;
use index_vec::{IndexVec, index_vec};
use rayon::prelude::*;
use std::ops::Range;

/// The faults of one replay.
const SHARE: usize = 63;

/// Gates on lanes, in some of which a site is stuck.
struct Faulty<'a> {
    design: &'a Design,
    inputs: IndexVec<NetId, Lanes>,
    /// Whether a site on each net has a fault.
    is_near: IndexVec<NetId, bool>,
    stuck: HashMap<Site, Lanes>,
}

impl Algebra for Faulty<'_> {
    type Value = Lanes;

    fn constant(&mut self, value: bool) -> Lanes {
        Lanes::all(value.into())
    }

    fn source(&mut self, source: Source) -> Lanes {
        if let Source::Input(net) = source { self.inputs[net] } else { Lanes::X }
    }

    fn net(&mut self, _: NetId) -> Lanes {
        unreachable!("a cycle keeps its own nets")
    }

    fn and(&mut self, values: &[Lanes]) -> Lanes {
        values.iter().copied().fold(Lanes::all(Logic::One), Lanes::and)
    }

    fn xor(&mut self, a: Lanes, b: Lanes) -> Lanes {
        a.xor(b)
    }

    fn table(&mut self, table: &TruthTable, inputs: &[Lanes]) -> Lanes {
        Lanes::look_up(table, inputs)
    }

    fn site(&mut self, site: Site, value: Lanes) -> Lanes {
        let stuck = self.is_near[self.design.site_net(site)].then(|| self.stuck.get(&site)).flatten();
        stuck.map_or(value, |stuck| Lanes {
            one: value.one & !stuck.zero | stuck.one,
            zero: value.zero & !stuck.one | stuck.zero,
        })
    }
}

impl Schedule<'_> {
    /// Runs some cycles from the unknown state, for as long as `show` says. It is given each one's
    /// position and outputs, and whether the holds were kept so far.
    fn play(
        &self,
        setup: &Setup,
        patterns: &Patterns,
        rows: Range<usize>,
        faults: &[StuckAt],
        mut show: impl FnMut(usize, &[Lanes], bool) -> bool,
    ) {
        let (design, nets) = (self.design, self.design.nets().len());
        let mut gates = Faulty {
            design,
            inputs: index_vec![Lanes::X; nets],
            is_near: index_vec![false; nets],
            stuck: HashMap::default(),
        };
        for (fault, lane) in faults.iter().zip(1..) {
            gates.is_near[design.site_net(fault.site)] = true;
            let stuck = gates.stuck.entry(fault.site).or_insert(Lanes::X);
            *if fault.value { &mut stuck.one } else { &mut stuck.zero } |= 1 << lane;
        }
        let (mut state, mut is_valid) = (vec![Lanes::X; self.registers.len()], true);
        for row in rows {
            for (input, (&net, given)) in design.inputs().iter().zip(patterns.stimuli.row(row)).enumerate() {
                let value = setup.held(input).map_or(given, Logic::from);
                is_valid &= !value.contradicts(given);
                gates.inputs[net] = Lanes::all(value);
            }
            let [outputs, next] = self.run(&mut gates, None, &state);
            if !show(row, &outputs, is_valid) {
                return;
            }
            state = next;
        }
    }

    /// The good circuit's outputs in each cycle, and whether its sequence has kept the holds so far.
    pub fn responses(&self, setup: &Setup, patterns: &Patterns) -> Vec<(Vec<Logic>, bool)> {
        let mut all = Vec::new();
        for rows in spans(&patterns.starts, patterns.stimuli.rows()) {
            self.play(setup, patterns, rows, &[], |_, outputs, is_valid| {
                all.push((outputs.iter().map(|own| own.get(0)).collect(), is_valid));
                true
            });
        }
        all
    }

    /// For each fault, the first cycle that detects it; or, if one is named, that one if it does.
    /// Faults that name neighbouring cycles share their work.
    pub fn detect(
        &self,
        setup: &Setup,
        patterns: &Patterns,
        faults: &[(StuckAt, Option<usize>)],
    ) -> Vec<Option<usize>> {
        let simulate = |tasks: &[(StuckAt, Option<usize>)]| {
            let (faults, mut found): (Vec<StuckAt>, _) =
                (tasks.iter().map(|task| task.0).collect(), vec![None; tasks.len()]);
            for rows in spans(&patterns.starts, patterns.stimuli.rows()) {
                let is_due = |found: &[Option<usize>], rows: Range<usize>| {
                    tasks
                        .iter()
                        .zip(found)
                        .any(|(task, found)| found.is_none() && task.1.is_none_or(|own| rows.contains(&own)))
                };
                let due = if is_due(&found, rows.clone()) { rows.clone() } else { 0..0 };
                self.play(setup, patterns, due, &faults, |row, outputs, is_valid| {
                    let compared = outputs
                        .iter()
                        .zip(patterns.responses.row(row))
                        .filter(|&(_, own)| own != Logic::X || !patterns.is_literal);
                    let seen = compared.fold(0, |seen, (own, _)| seen | own.contradicts(Lanes::all(own.get(0))));
                    for ((task, found), lane) in tasks.iter().zip(&mut found).zip(1..) {
                        if is_valid && seen >> lane & 1 == 1 && task.1.is_none_or(|own| own == row) {
                            found.get_or_insert(row);
                        }
                    }
                    is_due(&found, row + 1..rows.end)
                });
            }
            found
        };
        faults.par_chunks(SHARE).with_max_len(1).flat_map_iter(simulate).collect()
    }
}
