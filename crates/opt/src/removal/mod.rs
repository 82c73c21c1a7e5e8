//! Redundancy removal.
//!
//! Removing one redundancy can make another testable, so each is proved again on the model with all
//! earlier ties in it, at the cost of its own cones. The design is rebuilt, and its tests are
//! simulated for the redundancies that the ties have made, only once in a round.

mod fit;
mod rebuild;
mod reduce;

use crate::census::{Census, Surveyor};
use crate::prover::Prover;
use atpg_sat_flow::Progress;
use atpg_sat_model::{Lowering, Outcome};
use atpg_sat_netlist::{Design, Driver, Site, StuckAt};

/// A design with no redundancy left that can be removed, unless a limit ended the work.
pub(crate) struct Removal {
    /// The design, if it has changed.
    pub(crate) design: Option<Design>,
    /// How many sites were tied.
    pub(crate) ties: usize,
    /// That design's census.
    pub(crate) census: Census,
}

/// `census` is that of the design.
pub(crate) fn run(design: &Design, census: Census, surveyor: &mut Surveyor, progress: &dyn Fn(Progress)) -> Removal {
    let mut state = Removal { design: None, ties: 0, census };
    let mut fitter = fit::Fitter::new(design);
    while state.census.redundant().next().is_some() && !surveyor.options.is_out_of_time() {
        let design = state.design.as_ref().unwrap_or(design);
        let ties = tie(design, &state.census, surveyor, progress);
        let next = rebuild::rebuild(design, &ties, &mut fitter);
        let size = |design: &Design| design.pin_count() + design.cells().len();
        if ties.is_empty() && size(&next) >= size(design) {
            break;
        }
        log::debug!("redundancy: {} sites tied, {} gates left", ties.len(), next.gate_count());
        state = Removal { census: surveyor.census(&next), design: Some(next), ties: state.ties + ties.len() };
    }
    state
}

/// The faults that can all be made part of the circuit at once.
fn tie(design: &Design, census: &Census, surveyor: &Surveyor, progress: &dyn Fn(Progress)) -> Vec<StuckAt> {
    let Lowering { model, faults, map, .. } = &census.lowering;
    let (mut prover, mut ties) = (Prover::new(model.clone(), surveyor.options), Vec::new());
    let total = census.redundant().count() as u64;
    // A tie near the outputs frees the most logic.
    for (done, class) in (0..).zip(census.redundant().rev()).take_while(|_| !surveyor.options.is_out_of_time()) {
        progress(Progress { stage: "remove", done, total });
        let (fault, place) = (map.representative(class), faults.get(class)[0]);
        if can_tie(design, fault.site)
            && !prover.model.is_tied_off(place)
            && matches!(prover.test(place), Outcome::NoTest(_))
        {
            prover.model.tie(place);
            ties.push(fault);
        }
    }
    ties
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

/// Whether removal is not meant to take a redundant fault away: it lies on an input or a state that
/// nothing reads, or on a constant output or next state.
pub(crate) fn is_unavoidable(design: &Design, site: Site) -> bool {
    let net = design.site_net(site);
    let is_constant = reduce::constant(design, net).is_some();
    match site {
        Site::Stem(_) if design.uses(net) == 0 => {
            !matches!(design.driver(net), Driver::Cell(cell, _) if reduce::is_gate(&design.cells()[cell].kind))
        }
        Site::Stem(_) => is_constant && (design.is_output(net) || !design.has_pin_sites()),
        Site::Branch(..) => is_constant && !design.has_pin_sites(),
        Site::OutputBranch(_) => is_constant,
        Site::ThreeState(..) => false,
    }
}
