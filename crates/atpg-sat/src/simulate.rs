//! Fault simulation.

use crate::threads::on_threads;
use crate::{Circuit, Coverage, Error, Patterns};
use atpg_sat_flow::{Stimuli, grade};
use atpg_sat_netlist::Problem;
use atpg_sat_sim::Isa;

/// The options of [`simulate`]. Start from the default, and set the fields that you need.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct SimulateOptions {
    /// The number of threads, as in [`crate::GenerateOptions::threads`].
    pub threads: Option<usize>,
}

/// The result of [`simulate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulation {
    /// Each fault is detected or undetected.
    pub coverage: Coverage,
    /// How many expected bits differ from the circuit's.
    pub mismatches: u64,
    /// The positions of the patterns that break a hold, pulse what must pulse apart or may let drivers fight. They earn
    /// no credit, and must not be applied to a chip.
    pub invalid: Vec<usize>,
}

/// Grades patterns, and checks their expected responses. A pattern with X detects a fault only if
/// three-valued simulation shows it.
///
/// The patterns may be those of another circuit with the same ports and flip-flops.
pub fn simulate(circuit: &Circuit, patterns: &Patterns, options: &SimulateOptions) -> Result<Simulation, Error> {
    let columns = |circuit| {
        let (design, setup) = (Circuit::design(circuit), circuit.setup());
        let pulses = setup
            .protocol()
            .map(|protocol| protocol.pin_constraints.iter().map(|constraint| constraint.off()).collect::<Vec<_>>());
        let clock = setup.clocking().map(|own| own.clock);
        (design.column_names(), design.bidirectional(), setup.column_names(design), pulses, clock)
    };
    if columns(circuit) != columns(&patterns.circuit) {
        let message = "the patterns are for a circuit with other ports or flip-flops";
        return Err(Error::new(Problem::error("columns", message, "save them, and load them for this circuit")));
    }
    let (lowering, stimuli) = (circuit.lowering(), Stimuli::Given(&patterns.rows));
    let graded = on_threads(options.threads, || {
        let mut graded = grade(&lowering.model, &lowering.faults, stimuli, false, Isa::default(), &|_| {});
        circuit.target().credit(&patterns.rows, &mut graded.verdicts, &Default::default());
        graded
    })
    .map_err(Error::new)?;
    let coverage = Coverage { numbers: patterns.rows.numbers.clone(), ..Coverage::new(circuit, graded.verdicts) };
    Ok(Simulation { coverage, mismatches: graded.mismatches, invalid: graded.invalid })
}
