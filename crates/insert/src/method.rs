//! How each flip-flop gets a scan input.

use crate::selection::{CellSelector, Choice, data_pin, shows_state};
use atpg_sat_netlist::{CellId, CellType, Design, Logic, StorageKind};
use atpg_sat_scan::{chained_cells, scan_ways, tied};
use foldhash::{HashMap, HashSet};

/// A pin that a bit's next state follows, while some others have these levels.
pub(crate) type Way = (usize, Vec<(usize, bool)>);

/// How a cell goes on a chain.
#[derive(Clone, Debug)]
pub(crate) enum Method {
    /// A scan cell takes its place.
    Replace(Choice),
    /// It is a scan cell already. This pin selects scan at this level. Each scan input comes with the last bit that it
    /// reaches inside the cell.
    Connect((usize, bool), Vec<(usize, usize)>),
    /// Each bit gets a multiplexer before its way in.
    Multiplex(Vec<Way>),
}

fn is_shown(typed: &CellType, bit: usize) -> bool {
    (0..typed.outputs.len()).any(|output| shows_state(typed, output, bit).is_some())
}

/// The way in which a scan cell shifts by itself, if that passes every bit.
fn own_chain(typed: &CellType) -> Option<Method> {
    let follower = |(select, level): (usize, bool), bit: usize| {
        let follows = |other: &usize| {
            let pin = |pin| if pin == select { level.into() } else { Logic::X };
            let [low, high] = [Logic::Zero, Logic::One].map(|value| {
                typed.storage[*other].next.evaluate(&pin, &|state| if state == bit { value } else { Logic::X })
            });
            *other != bit && low.contradicts(high)
        };
        (0..typed.storage.len()).find(follows)
    };
    let ways: Vec<_> = typed.storage.iter().map(|storage| scan_ways(storage, &typed.inputs)).collect();
    // A bit that takes its neighbour shows only its functional input as a way, so the bit with most ways tells the select.
    let first = typed.storage.iter().zip(&ways).rev().max_by_key(|(storage, _)| storage.scan_multiplexer().len());
    let select = first?.1.first().map(|&(pin, level, _)| (pin, level))?;
    let (mut runs, mut passed) = (Vec::new(), 0);
    for (bit, ways) in ways.iter().enumerate() {
        if let Some(&(.., data)) = ways.iter().find(|way| (way.0, way.1) == select) {
            let run = std::iter::successors(Some(bit), |&bit| follower(select, bit)).take(typed.storage.len());
            runs.push((data, run.inspect(|_| passed += 1).last().filter(|&last| is_shown(typed, last))?));
        }
    }
    (passed == typed.storage.len()).then_some(Method::Connect(select, runs))
}

fn multiplexed(typed: &CellType) -> Option<Method> {
    let way = |bit: usize| data_pin(&typed.storage[bit].next).filter(|_| is_shown(typed, bit));
    let ways: Vec<Way> = (0..typed.storage.len()).map(way).collect::<Option<_>>()?;
    let pins: HashSet<usize> = ways.iter().map(|way| way.0).collect();
    (pins.len() == ways.len()).then_some(Method::Multiplex(ways))
}

/// Finds the methods of a design's cells.
pub(crate) struct Assessor<'a> {
    design: &'a Design,
    selector: CellSelector<'a>,
    chained: HashSet<CellId>,
    /// For each kind of flip-flop, by the outputs that are connected and by whether it must keep its type.
    known: HashMap<(&'a CellType, Vec<bool>, bool), Option<Method>>,
}

impl<'a> Assessor<'a> {
    pub(crate) fn new(design: &'a Design) -> Self {
        Self { design, selector: CellSelector::of(design), chained: chained_cells(design), known: HashMap::default() }
    }

    /// A cell's method, or why it cannot go on a chain.
    pub(crate) fn method(&mut self, cell: CellId) -> Result<Method, &'static str> {
        let (design, selector) = (self.design, &self.selector);
        let typed = design.cells()[cell].kind.typed().ok_or("it has no clock pin")?;
        match () {
            () if typed.storage.iter().any(|bit| bit.kind != StorageKind::FlipFlop) => return Err("it is a latch"),
            () if typed.storage.iter().any(|bit| bit.clock != typed.storage[0].clock) => {
                return Err("the bits of its cell have several clocks");
            }
            () if design.is_kept(cell) => return Err("it is marked `keep` or `dont_touch`"),
            () if self.chained.contains(&cell) => return Err("it is a scan cell whose enable is in use"),
            () => {}
        }
        let find = |(_, is_used, is_fixed): &(&CellType, Vec<bool>, bool)| match typed.storage.len() {
            _ if typed.is_scan_cell() => own_chain(typed).or_else(|| multiplexed(typed)),
            1 if !is_fixed && is_shown(typed, 0) => {
                selector.scan_cell(typed, is_used).map(Method::Replace).or_else(|| multiplexed(typed))
            }
            _ => multiplexed(typed),
        };
        let is_used = design.cell_outputs(cell).iter().map(|&net| !design.is_open(net)).collect();
        let method = self.known.entry((typed, is_used, design.has_fixed_type(cell))).or_insert_with_key(find).clone();
        let is_idle = |(pin, level): (usize, bool)| {
            let net = design.cell_inputs(cell)[pin];
            design.is_open(net) || tied(design, net) == Some(!level)
        };
        match method {
            // The design uses the cell's multiplexer, so it gets a second one.
            Some(Method::Connect(select, runs)) if !is_idle(select) => match runs.len() == typed.storage.len() {
                true => Some(Method::Multiplex(runs.iter().map(|&(pin, _)| (pin, vec![select])).collect())),
                false => multiplexed(typed),
            },
            method => method,
        }
        .ok_or("no pin plainly sets or shows its state")
    }
}
