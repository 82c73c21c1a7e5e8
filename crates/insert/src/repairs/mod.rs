//! What keeps latches, black boxes and three-state nets from costing coverage, or from harming a chip in shift.

mod boxes;
mod buses;
mod latches;
mod observation;
mod survey;

pub(crate) use survey::Survey;

use crate::bypasses::Signals;
use crate::editor::Editor;
use crate::options::Repair;
use crate::paths::Pin;
use atpg_sat_netlist::{CellId, NetId};
use boxes::StandIn;
use latches::Latches;
use observation::Observer;
use std::collections::BTreeMap;

/// All repairs of a design.
#[derive(Default)]
pub(crate) struct Repairs {
    latches: Latches,
    stand_ins: Vec<StandIn>,
    observers: Vec<Observer>,
    /// The number of three-state nets, and the levels that their enables get in shift.
    buses: (usize, BTreeMap<Pin, bool>),
}

impl Repairs {
    pub(crate) fn plan(survey: &Survey) -> Self {
        let latches = Latches::plan(survey);
        let boxes = boxes::opaque_cells(survey, &latches.looped);
        let (stand_ins, observers) = (boxes::stand_ins(survey, &boxes), observation::plan(survey, &boxes, &latches));
        let buses = buses::plan(survey);
        Self { latches, stand_ins, observers, buses: (buses.len(), buses::hoisted(survey, &buses)) }
    }

    /// Whether they need a test mode, and whether they can use one.
    pub(crate) fn mode(&self) -> [bool; 2] {
        let is_for_box = self.stand_ins.iter().any(|stand_in| stand_in.is_for_box)
            || self.observers.iter().any(|observer| observer.is_for_box);
        [is_for_box || !self.latches.transparent.is_empty(), !self.stand_ins.is_empty()]
    }

    /// Whether a latch is no longer a source of X.
    pub(crate) fn mends(&self, cell: CellId) -> bool {
        self.latches.mended.contains(&cell)
    }

    /// Adds the stand-ins. This comes before any other gate goes before their readers.
    pub(crate) fn stand_in(&self, editor: &mut Editor, mode: NetId) {
        self.stand_ins.iter().for_each(|stand_in| stand_in.make(editor, mode));
    }

    /// Makes the other changes, before any flip-flop is converted. Gives their counts, and the flip-flops that observe.
    pub(crate) fn make(&self, editor: &mut Editor, signals: &Signals) -> (Vec<(Repair, usize)>, Vec<CellId>) {
        self.latches.reset_in_shift(editor, signals.enable);
        editor.force_all(self.buses.1.iter().map(|(&pin, &level)| (pin, level)), signals.enable);
        let mut counts = vec![(Repair::ResetLatches, self.latches.reset.len()), (Repair::OneDriver, self.buses.0)];
        let mut observers = Vec::new();
        if let Some(mode) = signals.mode {
            self.latches.make_transparent(editor, mode);
            observers.extend(self.observers.iter().map(|observer| observer.make(editor, mode)));
            counts.extend([
                (Repair::TransparentLatches, self.latches.transparent.len()),
                (Repair::Bypass, self.stand_ins.len()),
                (Repair::Observation, self.observers.iter().map(Observer::count).sum()),
            ]);
        }
        counts.retain(|&(_, count)| count > 0);
        counts.sort_unstable();
        (counts, observers)
    }
}
