//! Tests that draw less power.

use crate::rework::Reworked;
use crate::task::{after_chain_tests, job};
use crate::{Circuit, Patterns};
use atpg_sat_flow::{self as flow, Chains, Cost, Progress, ScanCell, Stages, Stimuli, grade};
use atpg_sat_model::FaultList;

use atpg_sat_sim::Isa;

/// The gates' transitions in a test without scan.
pub(crate) fn gate_transitions(patterns: &Patterns) -> Option<u64> {
    let model = Some(&patterns.circuit.lowering().model).filter(|model| model.is_sequential())?;
    grade(model, &FaultList::default(), Stimuli::Given(&patterns.rows), false, Isa::default(), &|_| {}).transitions
}

impl Reworked {
    /// The transitions before and after [`run_low_power`].
    pub(crate) fn transitions(&self) -> [u64; 2] {
        let of_gates = || {
            let after = gate_transitions(&self.tests.patterns).unwrap_or_default();
            [self.selection.map_or(after, |own| own.cost_before), after]
        };
        self.power.map_or_else(of_gates, |both| both.map(|own| own.shift.total + own.capture.total))
    }
}

/// The circuit's chains. Under full scan, the flip-flops are taken to form one, in their order.
fn chains(circuit: &Circuit) -> Chains {
    let design = circuit.design();
    let cell = |register: usize, is_inverted: bool| ScanCell {
        stimulus: design.inputs().len() + register,
        response: design.outputs().len() + register,
        is_inverted,
    };
    let of_links =
        |links: &[atpg_sat_netlist::ScanCell]| links.iter().map(|link| cell(link.register, link.is_inverted)).collect();
    Chains::new(match circuit.scan() {
        Some((protocol, _)) => protocol.chains.iter().map(|chain| of_links(&chain.cells)).collect(),
        None => vec![(0..design.registers().len()).map(|register| cell(register, false)).collect()],
    })
}

pub(crate) fn run_low_power(
    patterns: &Patterns,
    options: &flow::Options,
    stages: &mut Stages,
    progress: &dyn Fn(Progress),
) -> Reworked {
    let (circuit, job) = (&patterns.circuit, job(&patterns.circuit, options, progress));
    if job.model.is_sequential() {
        return Reworked::trimmed(patterns, job, Cost::Transitions, stages);
    }
    let first = stages.time("chain-test", || circuit.target().shifting_patterns(&patterns.rows, &options.deadline));
    let (set, power) = job.calm(&chains(circuit), &patterns.rows, first, stages);
    let kept = (&patterns.rows.stimuli.select(0..first), patterns.chain_tests());
    let set = after_chain_tests(circuit, job, kept, set, stages);
    Reworked { power: Some(power), ..Reworked::plain(patterns, set, options) }
}
