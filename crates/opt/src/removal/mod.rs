//! Redundancy removal.
//!
//! Removing one redundancy can make another testable, so each is proved again on the model with all
//! earlier ties in it, at the cost of its own cones. The design is rebuilt, and its tests are
//! simulated for the redundancies that the ties have made, only once in a round.

mod matching;
mod rebuild;
mod reduce;

pub(crate) use reduce::is_gate;

use crate::classify::{Classification, Classifier};
use crate::prover::Prover;
use atpg_sat_flow::Progress;
use atpg_sat_model::{Lowering, Outcome};
use atpg_sat_netlist::{CellKind, Design, Driver, NetId, Site, StuckAt};
use foldhash::HashSet;

/// What removal has done.
pub(crate) struct Removal {
    /// If anything has changed: a design with its classification. Unless a limit ended the work, it has no
    /// redundancy left that can be removed.
    pub(crate) result: Option<(Design, Classification)>,
    /// How many sites were tied.
    pub(crate) ties: usize,
}

/// `classification` is that of the design.
pub(crate) fn run(
    design: &Design,
    classification: &Classification,
    classifier: &mut Classifier,
    progress: &dyn Fn(Progress),
) -> Removal {
    let (mut done, mut matcher) = (Removal { result: None, ties: 0 }, matching::CellMatcher::new(design));
    loop {
        let (design, classification) =
            done.result.as_ref().map_or((design, classification), |(design, classification)| (design, classification));
        if classification.redundant().next().is_none() || classifier.options.is_out_of_time() {
            return done;
        }
        let ties = tie(design, classification, classifier, progress);
        let next = rebuild::rebuild(design, &ties, &mut matcher);
        let size = |design: &Design| design.pin_count() + design.cells().len();
        if ties.is_empty() && size(&next) >= size(design) {
            return done;
        }
        log::debug!("redundancy: {} sites tied, {} gates left", ties.len(), next.gate_count());
        let classification = classifier.classify(&next);
        done = Removal { result: Some((next, classification)), ties: done.ties + ties.len() };
    }
}

/// The faults that can all be made part of the circuit at once.
fn tie(
    design: &Design,
    classification: &Classification,
    classifier: &Classifier,
    progress: &dyn Fn(Progress),
) -> Vec<StuckAt> {
    let Lowering { model, faults, map, .. } = &classification.lowering;
    let (mut prover, mut ties) = (Prover::new(model.clone(), classifier.options), Vec::new());
    let pinned = pinned_nets(design);
    let total = classification.redundant().count() as u64;
    // A tie near the outputs frees the most logic.
    for (done, class) in
        (0..).zip(classification.redundant().rev()).take_while(|_| !classifier.options.is_out_of_time())
    {
        progress(Progress { stage: "remove", done, total });
        let (fault, place) = (map.representative(class).effect(), faults.get(class).sites[0]);
        if can_tie(design, fault.site)
            && !pinned.contains(&design.site_net(fault.site))
            && !prover.model.is_tied_off(place)
            && matches!(prover.test(place), Outcome::NoTest(_))
        {
            prover.model.tie(place);
            ties.push(fault);
        }
    }
    ties
}

/// The nets that are kept, or that a cell reads which must stay as it is. Such a cell's pins are never tied.
fn pinned_nets(design: &Design) -> HashSet<NetId> {
    let fixed = design.cells().indices().filter(|&cell| design.has_fixed_type(cell));
    let read = fixed.flat_map(|cell| design.cell_inputs(cell).iter().copied());
    let kept = design.cells().indices().filter(|&cell| design.is_kept(cell));
    let passive = kept.flat_map(|cell| design.passive_pins(cell).map(|(_, net)| net));
    read.chain(passive).chain(design.nets().filter(|&net| design.is_kept_net(net))).collect()
}

/// Whether a tie would take a connection away. A three-state net keeps its drivers and its ports.
fn can_tie(design: &Design, site: Site) -> bool {
    let net = design.site_net(site);
    let is_plain = match site {
        Site::Branch(cell, pin) => {
            let outputs = design.cells()[cell].kind.typed().map_or(&[][..], |typed| &typed.outputs);
            outputs.iter().all(|output| output.twin != Some(pin as usize))
        }
        _ => !matches!(design.driver(net), Driver::Bus(_)),
    };
    is_plain && design.uses(net) > 0 && reduce::constant(design, net).is_none()
}

/// These redundant faults, without those that no removal could take away: on an input or a state
/// that nothing reads, and on a constant that only outputs and plain flip-flops read.
pub(crate) fn kept(design: &Design, redundant: impl Iterator<Item = StuckAt>) -> Vec<StuckAt> {
    let others = design.cells().iter_enumerated().filter(|(_, cell)| cell.kind != CellKind::FlipFlop);
    let feeds_cell: HashSet<NetId> = others.flat_map(|(cell, _)| design.cell_inputs(cell).iter().copied()).collect();
    let is_kept = |&StuckAt { site, .. }: &StuckAt| {
        let net = design.site_net(site);
        match (site, design.driver(net)) {
            (Site::Stem(_), Driver::Cell(cell, _)) if design.uses(net) == 0 => {
                reduce::is_gate(&design.cells()[cell].kind)
            }
            (Site::Stem(_), _) if design.uses(net) == 0 => false,
            _ => {
                reduce::constant(design, net).is_none()
                    || (feeds_cell.contains(&net) && !matches!(site, Site::OutputBranch(_)))
            }
        }
    };
    redundant.filter(is_kept).collect()
}
