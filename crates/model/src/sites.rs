//! The lines on which faults are placed. A site has one for each different signal that passes it in some time frame.
//!
//! A fault with a row is a stuck value that requires that row, if its cell sees the same lines in every frame. Any other
//! cell gets a *saboteur*: gates that invert its output for the row which some constant lines select. A fault then forces
//! those lines, and is right in every frame.

use crate::gates::{Gates, Operands};
use crate::signal::{Part, Signal};
use crate::{Injection, Line, LineMap, Lit};
use atpg_sat_netlist::{Condition, Design, DesignFault, Driver, NetId, Row, Site, StuckAt, control_nets};
use foldhash::{HashMap, HashSet};
use index_vec::IndexVec;
use std::hint::black_box;
use std::mem::discriminant;

/// A site's own signal, or the one that pulls a three-state net down.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Side {
    Value,
    PullDown,
}

/// A line that enters a site, and the one that leaves it.
type Passage = (Line, Line);

/// The faults with a row on one site.
#[derive(Clone, Debug, Default)]
struct Rows {
    rows: Vec<Row>,
    has_saboteur: bool,
    /// The line that switches the saboteur on, and then one for each pin.
    selectors: Vec<Line>,
    /// The lines on the cell's pins where it was first evaluated.
    pins: Option<Operands<Line>>,
    /// Whether it has seen others, or a change.
    has_several_frames: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Sites<'a> {
    design: &'a Design,
    /// What the faults force, unless any stuck-at fault may be placed.
    effects: Option<HashSet<StuckAt>>,
    /// Whether gates lead from each net to a clock, a set or a reset. It is empty if all sites have lines.
    is_control: IndexVec<NetId, bool>,
    rows: HashMap<Site, Rows>,
    /// The first level at each stem, and then at each pin.
    firsts: Vec<Option<Passage>>,
    others: HashMap<(Site, Side, Part), Vec<Passage>>,
    /// Whether `others` holds a line of any stem or pin.
    has_second_lines: bool,
    latest: Line,
}

/// A fault's row, unless it always acts. That is so in a buffer or an inverter, which has only one row for each value.
pub fn row_of(design: &Design, fault: DesignFault) -> Option<Row> {
    let Condition::Row(row) = fault.condition else { return None };
    let is_only_row = matches!(fault.site, Site::Stem(_))
        && design.required_pins(fault).count() == 1
        && design.row_fault(fault.site, row ^ 1).is_some_and(|other| other.value != fault.value);
    (!is_only_row).then_some(row)
}

impl<'a> Sites<'a> {
    /// Room for these faults, or else for every stuck-at fault. With `keeps_all`, every site has a line either way.
    pub(crate) fn new(design: &'a Design, faults: Option<&[DesignFault]>, keeps_all: bool) -> Self {
        let mut rows: HashMap<Site, Rows> = HashMap::default();
        for &fault in faults.unwrap_or_default() {
            row_of(design, fault).inspect(|&row| rows.entry(fault.site).or_default().rows.push(row));
        }
        Self {
            design,
            effects: faults.filter(|_| !keeps_all).map(|faults| faults.iter().map(|fault| fault.effect()).collect()),
            is_control: if faults.is_some() && !keeps_all { control_nets(design) } else { IndexVec::new() },
            rows,
            firsts: vec![None; design.nets().len() + design.pin_count()],
            others: HashMap::default(),
            has_second_lines: false,
            latest: Line::TRUE,
        }
    }

    /// Whether a fault with this effect may be placed.
    #[inline]
    pub(crate) fn has_fault(&self, effect: StuckAt) -> bool {
        self.effects.as_ref().is_none_or(|all| all.contains(&effect))
    }

    /// Whether any may be placed on this site.
    pub(crate) fn has_fault_at(&self, site: Site) -> bool {
        [false, true].into_iter().any(|value| self.has_fault(StuckAt { site, value }))
    }

    /// Whether any fault has a row.
    pub(crate) fn has_rows(&self) -> bool {
        !self.rows.is_empty()
    }

    /// Gives saboteurs to the cells that had several frames in a trial lowering, or without one to all.
    pub(crate) fn add_saboteurs(&mut self, trial: Option<&Self>) {
        for (site, rows) in &mut self.rows {
            rows.has_saboteur = trial.is_none_or(|trial| trial.rows[site].has_several_frames);
        }
    }

    #[inline]
    fn first_of(&self, site: Site) -> Option<usize> {
        match site {
            Site::Stem(net) => Some(net.index()),
            Site::Branch(cell, pin) => {
                Some(self.design.nets().len() + self.design.cells()[cell].pins().start + pin as usize)
            }
            Site::OutputBranch(_) | Site::ThreeState(..) => None,
        }
    }

    /// Reads what lowering these nets will read. Their cells lie all over memory, and here the cache misses overlap.
    pub(crate) fn prefetch(&self, nets: &[NetId]) {
        for &net in nets {
            black_box(self.firsts[net.index()]);
            if let Driver::Cell(cell, _) = self.design.driver(net) {
                let first_pin = self.first_of(Site::Branch(cell, 0)).and_then(|first| self.firsts.get(first).copied());
                let kind = discriminant(&self.design.cells()[cell].kind);
                black_box((first_pin, kind, self.design.cell_inputs(cell).first().copied()));
            }
        }
    }

    /// What leaves a site, given what enters it.
    #[inline]
    pub(crate) fn pass<S: Signal>(&mut self, gates: &mut Gates, site: Site, side: Side, signal: S) -> S {
        signal.map(|line, part| self.pass_line(gates, (site, side, part), line))
    }

    #[inline]
    fn pass_line(&mut self, gates: &mut Gates, place @ (site, side, part): (Site, Side, Part), line: Line) -> Line {
        // Leaving out the buffers that no fault needs lets constants and clocks be seen as such further on.
        let is_forced = |value: bool| self.has_fault(StuckAt { site, value });
        let is_needed = match (part, line.constant()) {
            (Part::Level, None) if self.is_control.is_empty() => true,
            (Part::Edge, Some(false)) => false,
            (Part::Level, Some(level)) => is_forced(level == (side == Side::PullDown)),
            (Part::Level, None) if !self.is_control[self.design.site_net(site)] => true,
            _ => is_forced(false) || is_forced(true),
        };
        if !is_needed {
            return line;
        }
        let first = self.first_of(site).filter(|_| part == Part::Level);
        match first.map(|first| &mut self.firsts[first]) {
            Some(Some((entering, leaving))) if *entering == line => *leaving,
            Some(first @ None) => {
                let is_new_gate = !gates.is_shared && line != self.latest && gates.builder.is_latest_gate(line);
                let leaving = if is_new_gate && matches!(site, Site::Stem(_)) { line } else { gates.buffer(line) };
                (*first, self.latest) = (Some((line, leaving)), leaving);
                leaving
            }
            _ => {
                self.has_second_lines |= matches!(site, Site::Stem(_) | Site::Branch(..));
                let passages = self.others.entry(place).or_default();
                passages.iter().find(|passage| passage.0 == line).map(|passage| passage.1).unwrap_or_else(|| {
                    let leaving = if part == Part::Edge { gates.buffer_of_ones(line) } else { gates.buffer(line) };
                    passages.push((line, leaving));
                    leaving
                })
            }
        }
    }

    /// Whether a fault on this site has a row, so that [`Self::sabotage`] must see its cell's output.
    #[inline]
    pub(crate) fn has_rows_at(&self, site: Site) -> bool {
        self.has_rows() && self.rows.contains_key(&site)
    }

    /// A cell's output behind its saboteur, if it has one.
    pub(crate) fn sabotage<S: Signal>(&mut self, gates: &mut Gates, site: Site, pins: &[S], output: S) -> S {
        let rows = self.rows.get_mut(&site).expect("the site has rows");
        let levels: Option<Operands<Line>> = pins.iter().map(|pin| pin.as_steady()).collect();
        rows.has_several_frames |= levels.is_none() || (rows.pins.is_some() && rows.pins != levels);
        rows.pins = rows.pins.take().or(levels);
        let fits = |row: &Row| {
            let levels = pins.iter().map(|pin| pin.as_steady().and_then(Line::constant));
            levels.enumerate().all(|(pin, level)| level.is_none_or(|level| level == (row >> pin & 1 == 1)))
        };
        if !rows.has_saboteur || !rows.rows.iter().any(fits) {
            return output;
        }
        rows.selectors.resize_with(1 + pins.len(), || gates.buffer(Line::FALSE));
        let mut matches: Operands<S> = [S::steady(rows.selectors[0])].into_iter().collect();
        for (&pin, &selector) in pins.iter().zip(&rows.selectors[1..]) {
            matches.push(!S::xor(gates, pin, S::steady(selector)));
        }
        let is_selected = S::and(gates, &matches);
        S::xor(gates, output, is_selected)
    }

    /// The lines that faults require values of.
    pub(crate) fn required_lines(&self) -> impl Iterator<Item = Line> {
        self.rows.values().filter(|rows| !rows.has_saboteur).flat_map(|rows| rows.pins.iter().flatten().copied())
    }

    /// The line of a stuck-at fault, if it is plain that it has just one. That holds for nearly all in a single frame.
    #[inline]
    pub(crate) fn sole_line(&self, fault: DesignFault) -> Option<Line> {
        let is_plain = fault.condition == Condition::Always && !self.has_second_lines;
        Some(self.firsts[self.first_of(fault.site).filter(|_| is_plain)?]?.1)
    }

    /// Adds what a fault forces and what it requires.
    pub(crate) fn place(
        &self,
        lines: &LineMap,
        fault: DesignFault,
        sites: &mut Vec<Injection>,
        requires: &mut Vec<Lit>,
    ) {
        let mut force = |line: Line, value: bool| {
            let injection = lines.is_kept(line).then(|| lines.stuck(line, value));
            sites.extend(injection.filter(|injection| !sites.contains(injection)));
        };
        if let Some(row) = row_of(self.design, fault) {
            let rows = &self.rows[&fault.site];
            let bit = |pin: usize| row >> pin & 1 == 1;
            if rows.has_saboteur {
                let selected = rows.selectors.iter().enumerate().filter(|&(at, _)| at == 0 || bit(at - 1));
                return selected.for_each(|(_, &selector)| force(selector, true));
            }
            assert!(!rows.has_several_frames, "a row is required in only one frame");
            requires.extend(rows.pins.iter().flatten().enumerate().map(|(pin, &line)| lines.value(line ^ !bit(pin))));
        }
        let DesignFault { site, value, .. } = fault;
        self.first_of(site).and_then(|first| self.firsts[first]).inspect(|&(_, line)| force(line, value));

        for (side, level) in [(Side::Value, value), (Side::PullDown, !value)] {
            // A stuck line has no edges.
            for (part, forced) in [(Part::Level, level), (Part::Edge, false)] {
                self.others.get(&(site, side, part)).into_iter().flatten().for_each(|&(_, line)| force(line, forced));
            }
        }
    }
}
