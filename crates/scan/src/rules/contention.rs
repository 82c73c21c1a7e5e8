//! The nets whose drivers can fight while the chains shift.

use atpg_sat_miter::SatEngine;
use atpg_sat_model::{Outcome, Target};
use atpg_sat_netlist::{Design, Problem, Problems};

/// `engine` works on the model of the shift, with its sources of X as inputs.
pub(crate) fn contention(design: &Design, shift: &Target, mut engine: SatEngine) -> Vec<Problem> {
    let mut problems = Problems::default();
    for (net, _) in
        shift.fights.iter().copied().filter(|&(_, fight)| !matches!(engine.justify(&[fight]), Outcome::NoTest(_)))
    {
        let message = format!(
            "the drivers of {} can fight while the chains shift. Coverage is the same, but that may harm the chip",
            Problem::quote(design.net_name(net))
        );
        let remedy = "let the scan enable switch all of its drivers off but one";
        problems.push(design.at_net(net, Problem::warning("shift-contention", message, remedy)));
    }
    problems.into_found()
}
