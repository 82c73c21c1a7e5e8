//! Choosing library cells by their logic.

use atpg_sat_netlist::{CellType, Design, Expr, Logic, Provenance, Storage, StorageKind};
use atpg_sat_scan::scan_ways;
use std::sync::Arc;

/// The most pins of a next state for which every way of wiring them is tried. There are exponentially many.
const MOST_DATA_PINS: usize = 5;

/// What a pin of a chosen cell is connected to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Feed {
    /// What is wanted at this position: a pin of the old flip-flop, or an operand.
    Given(usize),
    Tie(bool),
    /// The scan enable, which selects the scan input at this level.
    Enable(bool),
    ScanIn,
}

/// A cell, and how to connect it.
#[derive(Clone, Debug)]
pub(crate) struct Choice {
    pub(crate) cell: Arc<CellType>,
    pub(crate) feeds: Vec<Feed>,
    /// For each output that is wanted, the position of the cell's own, unless it is not needed.
    pub(crate) outputs: Vec<Option<usize>>,
}

/// The cells that new logic is made of: the libraries', or else Yosys's if the design has some.
pub(crate) struct CellSelector<'a> {
    gates: Vec<&'a Arc<CellType>>,
    others: &'a [Arc<CellType>],
}

/// Every list of `length` items, with repeats.
fn lists<T: Copy>(items: &[T], length: usize) -> impl Iterator<Item = Vec<T>> {
    let digit = move |number: usize, place: u32| items[number / items.len().pow(place) % items.len()];
    (0..items.len().pow(length as u32))
        .map(move |number| (0..length as u32).map(|place| digit(number, place)).collect())
}

/// Whether an output shows a bit of state, or else its inverse. It may be neither.
pub(crate) fn shows_state(cell: &CellType, output: usize, bit: usize) -> Option<bool> {
    let shown = Some(&cell.outputs[output]).filter(|shown| shown.off.is_none())?;
    let [low, high] = [Logic::Zero, Logic::One]
        .map(|state| shown.function.evaluate(&|_| Logic::X, &|other| if other == bit { state } else { Logic::X }));
    low.contradicts(high).then_some(high == Logic::One)
}

/// A pin that a next state can follow, and the fewest levels of other pins that make it do so.
pub(crate) fn data_pin(next: &Expr) -> Option<(usize, Vec<(usize, bool)>)> {
    let pins = Some(next.pins()).filter(|pins| pins.len() <= MOST_DATA_PINS)?;
    let ways = lists(&[Logic::X, Logic::Zero, Logic::One], pins.len()).flat_map(|levels| {
        let fixed: Vec<(usize, bool)> =
            pins.iter().zip(levels).filter_map(|(&pin, level)| Some((pin, level.known()?))).collect();
        pins.iter().map(move |&data| (data, fixed.clone()))
    });
    let follows = |(data, fixed): &(usize, Vec<(usize, bool)>)| {
        let [low, high] = [false, true].map(|value| {
            let level = |pin| fixed.iter().chain([&(*data, value)]).find(|set| set.0 == pin).map(|set| set.1.into());
            next.evaluate(&|pin| level(pin).unwrap_or(Logic::X), &|_| Logic::X)
        });
        low.contradicts(high)
    };
    ways.filter(follows).min_by_key(|(_, fixed)| fixed.len())
}

/// Connects the pin of a clock, set or reset as an old one was, or so that it never acts.
fn wire_control(feeds: &mut [Option<Feed>], new: Option<&Expr>, old: Option<&Expr>) -> Option<()> {
    let Some(new) = new else { return old.is_none().then_some(()) };
    let (pin, level) = new.sole_pin()?;
    feeds[pin] = Some(match old {
        Some(old) => Feed::Given(old.sole_pin().filter(|&(_, acts)| acts == level)?.0),
        None => Feed::Tie(!level),
    });
    Some(())
}

/// The feeds with which a scan cell does what an old flip-flop does, while scan is off.
fn wire_scan_cell(cell: &CellType, old: &Storage) -> Option<Vec<Feed>> {
    let (new, mut feeds) = (&cell.storage[0], vec![None; cell.inputs.len()]);
    let &(select, level, data) = scan_ways(new, &cell.inputs).first()?;
    (feeds[select], feeds[data]) = (Some(Feed::Enable(level)), Some(Feed::ScanIn));
    wire_control(&mut feeds, Some(&new.clock), Some(&old.clock))?;
    wire_control(&mut feeds, new.clear.as_ref(), old.clear.as_ref())?;
    wire_control(&mut feeds, new.preset.as_ref(), old.preset.as_ref())?;
    let (pins, open) = (old.next.pins(), feeds.iter().filter(|feed| feed.is_none()).count());
    let is_alike = old.controls().count() < 2 || new.when_both == old.when_both;
    (is_alike && open.max(pins.len()) < MOST_DATA_PINS).then_some(())?;

    let does_the_same = |feeds: &Vec<Feed>| {
        lists(&[Logic::Zero, Logic::One], pins.len() + 1).all(|case| {
            let state = |_| case[pins.len()];
            let old_pin = |pin: usize| pins.binary_search(&pin).map_or(Logic::X, |at| case[at]);
            let new_pin = |pin: usize| match feeds[pin] {
                Feed::Given(pin) => old_pin(pin),
                Feed::Tie(level) => level.into(),
                Feed::Enable(level) => (!level).into(),
                Feed::ScanIn => Logic::X,
            };
            new.next.evaluate(&new_pin, &state) == old.next.evaluate(&old_pin, &state)
        })
    };
    let options: Vec<Feed> = pins.iter().map(|&pin| Feed::Given(pin)).chain([false, true].map(Feed::Tie)).collect();
    let completed = |mut rest: Vec<Feed>| feeds.iter().filter_map(|feed| feed.or_else(|| rest.pop())).collect();
    lists(&options, open).map(completed).find(does_the_same)
}

impl Choice {
    /// Storage that is written as a statement, with an output for each that is `shown`, as in [`CellSelector::storage`].
    pub(crate) fn statement(wanted: &Storage, shown: &[Option<bool>]) -> Self {
        let name = if wanted.kind == StorageKind::Latch { "LATCH" } else { "DFF" };
        let (mut cell, pins) = (CellType::new(name, Provenance::Statement), wanted.pins());
        let count = pins.last().map_or(0, |last| last + 1);
        for pin in 0..count {
            let is_in = |expr: &Expr| expr.pins().contains(&pin);
            cell.input(if is_in(&wanted.next) {
                "D"
            } else if is_in(&wanted.clock) {
                "G"
            } else {
                "R"
            });
        }
        cell.storage.push(wanted.clone());
        cell.output("Q", Expr::State(0), None);
        Self {
            cell: Arc::new(cell),
            feeds: (0..count).map(Feed::Given).collect(),
            outputs: shown.iter().map(|shown| shown.map(|_| 0)).collect(),
        }
    }

    /// The position of a scan cell's scan input.
    pub(crate) fn scan_input(&self) -> usize {
        self.feeds.iter().position(|&feed| feed == Feed::ScanIn).expect("a scan cell has one")
    }

    fn ties(&self) -> usize {
        self.feeds.iter().filter(|feed| matches!(feed, Feed::Tie(_))).count()
    }
}

impl<'a> CellSelector<'a> {
    pub(crate) fn of(design: &'a Design) -> Self {
        let is_used = |origin| {
            design.cells().iter().any(|cell| cell.kind.typed().is_some_and(|typed| typed.provenance == origin))
        };
        let from = |origin| design.spare_cells().iter().filter(move |cell| cell.provenance == origin);
        let mut gates: Vec<&Arc<CellType>> = from(Provenance::Library).collect();
        if gates.is_empty() && is_used(Provenance::Yosys) {
            gates.extend(from(Provenance::Yosys));
        }
        Self { gates, others: design.other_spares() }
    }

    /// The smallest cell that computes a function of this many operands.
    pub(crate) fn gate(&self, operands: usize, function: &Expr) -> Option<Choice> {
        let positions: Vec<usize> = (0..operands).collect();
        let fit = |cell: &Arc<CellType>, output: usize| {
            let agrees = |order: &Vec<usize>| {
                lists(&[Logic::Zero, Logic::One], operands).all(|case| {
                    let value = cell.outputs[output].function.evaluate(&|pin| case[order[pin]], &|_| Logic::X);
                    value == function.evaluate(&|pin| case[pin], &|_| Logic::X)
                })
            };
            let feeds = lists(&positions, operands).find(agrees)?.into_iter().map(Feed::Given).collect();
            Some(Choice { cell: cell.clone(), feeds, outputs: vec![Some(output)] })
        };
        let is_sized =
            |cell: &&&Arc<CellType>| cell.inputs.len() == operands && (cell.outputs.len() == 1 || operands == 0);
        self.gates.iter().filter(is_sized).find_map(|cell| (0..cell.outputs.len()).find_map(|output| fit(cell, output)))
    }

    /// The scan cell that best takes a flip-flop's place. `is_used` tells which of its outputs are connected.
    pub(crate) fn scan_cell(&self, old: &CellType, is_used: &[bool]) -> Option<Choice> {
        let fit = |cell: &Arc<CellType>| {
            let twin = |output: usize| {
                let shown = shows_state(old, output, 0);
                let found =
                    (0..cell.outputs.len()).find(|&found| shown.is_some() && shows_state(cell, found, 0) == shown);
                (found.is_some() || !is_used[output]).then_some(found)
            };
            let outputs = (0..old.outputs.len()).map(twin).collect::<Option<_>>()?;
            Some(Choice { cell: cell.clone(), feeds: wire_scan_cell(cell, &old.storage[0])?, outputs })
        };
        // Libraries end a name with the drive strength.
        let strength = |name: &str| name[name.trim_end_matches(|c: char| c.is_ascii_digit()).len()..].to_owned();
        let rank = |choice: &Choice| {
            (choice.ties(), choice.cell.outputs.len(), strength(&choice.cell.name) != strength(&old.name))
        };
        self.others
            .iter()
            .filter(|cell| cell.storage.len() == 1 && cell.is_scan_cell())
            .filter_map(fit)
            .min_by_key(rank)
    }

    fn has_library(&self) -> bool {
        self.gates.first().is_some_and(|cell| cell.provenance == Provenance::Library)
    }

    /// A latch or flip-flop each of whose expressions follows one operand. `shown` tells of each output that is needed
    /// whether it shows the state, or else its inverse.
    pub(crate) fn storage(&self, wanted: &Storage, shown: &[Option<bool>]) -> Option<Choice> {
        if !self.has_library() {
            return (!shown.contains(&Some(false))).then(|| Choice::statement(wanted, shown));
        }
        let fit = |cell: &Arc<CellType>| {
            let (new, mut feeds) = (&cell.storage[0], vec![None; cell.inputs.len()]);
            wire_control(&mut feeds, Some(&new.clock), Some(&wanted.clock))?;
            wire_control(&mut feeds, Some(&new.next), Some(&wanted.next))?;
            wire_control(&mut feeds, new.clear.as_ref(), wanted.clear.as_ref())?;
            wire_control(&mut feeds, new.preset.as_ref(), wanted.preset.as_ref())?;
            let output = |&shown: &Option<bool>| match shown {
                Some(_) => (0..cell.outputs.len()).find(|&output| shows_state(cell, output, 0) == shown).map(Some),
                None => Some(None),
            };
            let outputs = shown.iter().map(output).collect::<Option<_>>()?;
            Some(Choice { cell: cell.clone(), feeds: feeds.into_iter().collect::<Option<_>>()?, outputs })
        };
        let is_of_kind = |cell: &&Arc<CellType>| matches!(&cell.storage[..], [only] if only.kind == wanted.kind);
        self.others.iter().filter(is_of_kind).filter_map(fit).min_by_key(Choice::ties)
    }

    /// A buffer that drives its first operand while its second is at this level.
    pub(crate) fn three_state(&self, on: bool) -> Option<Choice> {
        let off = Expr::Pin(1).active(!on);
        if !self.has_library() {
            let mut cell = CellType::new("BUFIF", Provenance::Statement);
            let [data, _] = ["A", "E"].map(|name| cell.input(name));
            cell.output("Y", data, Some(off));
            return Some(Choice {
                cell: Arc::new(cell),
                feeds: vec![Feed::Given(0), Feed::Given(1)],
                outputs: vec![Some(0)],
            });
        }
        let fit = |cell: &Arc<CellType>| {
            let ([output], mut feeds) = (<&[_; 1]>::try_from(&cell.outputs[..]).ok()?, vec![None; cell.inputs.len()]);
            wire_control(&mut feeds, Some(&output.function), Some(&Expr::Pin(0)))?;
            wire_control(&mut feeds, output.off.as_ref(), Some(&off))?;
            Some(Choice {
                cell: cell.clone(),
                feeds: feeds.into_iter().collect::<Option<_>>()?,
                outputs: vec![Some(0)],
            })
        };
        self.others.iter().filter(|cell| cell.storage.is_empty()).find_map(fit)
    }
}
