//! Giving latches a known state.

use super::survey::Survey;
use crate::editor::Editor;
use crate::levels::{Levels, propagate, value_of};
use crate::paths::Pin;
use crate::selection::{CellSelector, Choice, shows_state};
use atpg_sat_netlist::{CellId, CellType, Expr, Logic, NetId, Storage, StorageKind, looped_latches};
use atpg_sat_scan::trace_back_under;
use foldhash::{HashMap, HashSet};

/// How a latch is reset in shift.
#[derive(Clone)]
pub(super) enum Reset {
    /// By its own set or reset, which acts at this level of this pin.
    Own(usize, bool),
    /// A latch with a reset takes its place. Its reset is one more operand, which acts at this level.
    Replace(Choice, bool),
}

#[derive(Default)]
pub(super) struct Latches {
    /// Those that logic opens. They keep their own data, so the logic that selects among them is tested.
    pub(super) reset: Vec<(CellId, Reset)>,
    /// Where there is no latch with a reset, the enables that no clock keeps shut, each with the level that opens it.
    pub(super) transparent: Vec<(Pin, bool)>,
    /// The latches that no clock keeps shut, and that lie on a loop.
    pub(super) looped: Vec<CellId>,
    pub(super) mended: HashSet<CellId>,
    /// Those of the first two kinds, and those that are open while the clocks are off.
    pub(super) known: HashSet<CellId>,
}

fn resettable(selector: &CellSelector, typed: &CellType, is_used: &[bool]) -> Option<Reset> {
    let shown =
        |(output, &is_used): (usize, &bool)| if is_used { shows_state(typed, output, 0).map(Some) } else { Some(None) };
    let shown: Vec<Option<bool>> = is_used.iter().enumerate().map(shown).collect::<Option<_>>()?;
    // A library may store the inverse in one latch, and not in another.
    [[false, false], [false, true], [true, false], [true, true]].into_iter().find_map(|[is_inverted, acts]| {
        let (old, clear) = (typed.storage[0].clone(), Some(Expr::Pin(typed.inputs.len()).active(acts)));
        let wanted = Storage { clear, next: old.next.clone().active(!is_inverted), ..old };
        let shown: Vec<Option<bool>> = shown.iter().map(|shown| shown.map(|is_true| is_true != is_inverted)).collect();
        Some(Reset::Replace(selector.storage(&wanted, &shown)?, acts))
    })
}

impl Latches {
    pub(super) fn plan(survey: &Survey) -> Self {
        let (&Survey { design, levels, controls, .. }, mut this) = (survey, Self::default());
        let latches = design.state_bits().filter(|(_, storage)| storage.kind == StorageKind::Latch);
        let latches: Vec<(CellId, &Storage)> = latches.map(|((cell, _), storage)| (cell, storage)).collect();
        if latches.is_empty() {
            return this;
        }
        let held = || design.inputs().iter().filter_map(|&net| Some((net, levels[net].known()?)));
        let resting: [Levels; 2] = [false, true]
            .map(|off| propagate(design, held().chain(controls.clock_ports.iter().map(|&net| (net, off)))));
        let (selector, looped, mut choices) = (CellSelector::of(design), looped_latches(design), HashMap::default());
        for (cell, storage) in latches {
            let typed = design.cells()[cell].kind.typed().expect("a latch has named pins");
            let Some((pin, opens)) = storage.clock.sole_pin() else { continue };
            let at_rest = resting.each_ref().map(|levels| value_of(design, cell, &storage.clock, &|net| levels[net]));
            this.known.extend((at_rest[0] == Logic::One).then_some(cell));
            // A port opens such a latch by itself, so a capture of two cycles reaches it at no cost.
            let root = trace_back_under(design, (cell, pin), false, &|net| levels[net]).1;
            let is_plain = root.is_none_or(|net| levels[net] != Logic::X || controls.clock_ports.contains(&net));
            if is_plain || at_rest[0] == Logic::One || typed.storage.len() > 1 || !survey.may_change(cell) {
                continue;
            }

            let is_used: Vec<bool> = design.cell_outputs(cell).iter().map(|&net| !design.is_open(net)).collect();
            let reset = match storage.controls().collect::<Vec<&Expr>>()[..] {
                [] if design.has_fixed_type(cell) => None,
                [] => {
                    let find = |(typed, is_used): &(&CellType, Vec<bool>)| resettable(&selector, typed, is_used);
                    choices.entry((typed, is_used)).or_insert_with_key(find).clone()
                }
                [own] => own.sole_pin().map(|(pin, acts)| Reset::Own(pin, acts)),
                _ => None,
            };
            // Several cycles reach one that is shut while the clocks are off, but they cost patterns and time.
            match (reset, at_rest == [Logic::X; 2]) {
                (_, true) if looped.contains(&(cell, 0)) => this.looped.push(cell),
                (_, false) if !survey.is_enable_clean => continue,
                (Some(reset), _) => this.reset.push((cell, reset)),
                (None, true) => this.transparent.push(((cell, pin), opens)),
                (None, false) => continue,
            }
            this.mended.insert(cell);
        }
        this.known.extend(&this.mended);
        this
    }

    pub(super) fn reset_in_shift(&self, editor: &mut Editor, enable: NetId) {
        let own = self.reset.iter().filter_map(|(cell, reset)| match *reset {
            Reset::Own(pin, acts) => Some(((*cell, pin), acts)),
            Reset::Replace(..) => None,
        });
        editor.force_all(own, enable);
        for (cell, reset) in &self.reset {
            if let Reset::Replace(choice, acts) = reset {
                editor.place_near(*cell);
                let mut old = editor.cell(*cell).clone();
                old.inputs.push(editor.with_level(enable, *acts));
                *editor.cell(*cell) = editor.wire(choice, &old.inputs, &old.outputs, &[]);
            }
        }
    }

    pub(super) fn make_transparent(&self, editor: &mut Editor, mode: NetId) {
        editor.force_all(self.transparent.iter().copied(), mode);
    }
}
