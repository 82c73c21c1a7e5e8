//! `atpg-sat explain`.

use super::args::Explain;
use super::outputs::guard;
use super::session::Session;
use super::summary::{Explanation, Step, Summary, response_name};
use crate::{Circuit, Counts};
use atpg_sat_check::Machine;
use atpg_sat_flow::{Answer, settle};
use atpg_sat_formats::{OutputFile, dimacs};
use atpg_sat_miter::Encoder;
use atpg_sat_model::Fault;
use atpg_sat_netlist::{CellId, Design, Driver, Logic, NetId, Problem, Site, StuckAt, Verdict};
use std::io::{self, Write};

pub(super) fn run(args: &Explain, mut session: Session) -> Result<Summary, Vec<Problem>> {
    let options = session.resolve(&args.search.options(session.common))?;
    let circuit = session.load(&args.netlist)?;
    let (design, lowering) = (circuit.design(), circuit.lowering());
    let site = design.find_site(&args.site).map_err(|problem| problem.in_file(args.netlist.circuit.display()))?;
    let fault = StuckAt { site, value: args.value };
    let class = lowering.map.class(design, fault);

    let mut written = Vec::new();
    if let Some(path) = &args.dimacs {
        let file = guard(OutputFile::claim(path)?, [args.netlist.circuit.as_path()].into_iter())?;
        file.stage(|out| write_miter(out, &circuit, fault, lowering.faults.get(class)))?.commit()?;
        written.push(path.display().to_string());
    }
    let (verdict, stimulus) =
        match session.stages.time("search", || settle(&lowering.model, lowering.faults.get(class), &options)) {
            Answer::Test(cube) => (Verdict::Detected(0), Some(cube.to_stimulus(lowering.model.inputs().len()))),
            Answer::None(verdict) => (verdict, None),
        };
    let mut explanation = Explanation {
        site: design.site_name(site),
        stuck_at: u8::from(args.value),
        class: verdict.class().name(),
        reason: verdict.reason(),
        representative: fault_name(design, lowering.map.representative(class)),
        verdict,
        cube: None,
        inputs: Vec::new(),
        path: Vec::new(),
        observed_at: None,
    };
    if let Some(stimulus) = &stimulus {
        describe_test(&mut explanation, design, fault, stimulus);
    }
    let mut counts = Counts::default();
    counts.add(verdict, 1);
    Ok(Summary {
        written,
        explanation: Some(explanation),
        ..session.finish(&circuit, counts, counts, usize::from(stimulus.is_some()))
    })
}

fn fault_name(design: &Design, fault: StuckAt) -> String {
    format!("{}/{}", design.site_name(fault.site), u8::from(fault.value))
}

fn column_names(design: &Design) -> Vec<String> {
    design.inputs().iter().copied().chain(design.state_nets()).map(|net| design.site_name(Site::Stem(net))).collect()
}

/// Replays the test in the plain simulator, which both confirms it and shows its path.
fn describe_test(explanation: &mut Explanation, design: &Design, fault: StuckAt, stimulus: &[Logic]) {
    let (good, faulty) = (Machine::run(design, stimulus, None), Machine::run(design, stimulus, Some(fault)));
    let column = good.first_difference(&faulty).expect("the plain simulator confirms every test");
    explanation.cube = Some(stimulus.iter().map(|bit| bit.symbol()).collect());
    explanation.inputs =
        column_names(design).into_iter().zip(stimulus).filter_map(|(name, bit)| Some((name, bit.known()?))).collect();
    explanation.observed_at = Some(response_name(design, column));

    let mut net: NetId =
        design.outputs().iter().copied().chain(design.next_state_nets()).nth(column).expect("a response column");
    let step = |site: Site, good: Logic| Step {
        site: design.site_name(site),
        good: u8::from(good == Logic::One),
        faulty: u8::from(good != Logic::One),
    };
    let differing_pin = |cell: CellId| {
        (0..design.cell_inputs(cell).len()).find(|&pin| good.pin(cell, pin).contradicts(faulty.pin(cell, pin)))
    };
    // Only the fault's own site differs on the net that the fault lies on.
    while net != design.site_net(fault.site) {
        explanation.path.push(step(Site::Stem(net), good.net(net)));
        let Driver::Cell(cell) = design.driver(net) else { break };
        let Some(pin) = differing_pin(cell) else { break };
        net = design.cell_inputs(cell)[pin];
    }
    explanation.path.push(step(fault.site, Logic::from(!fault.value)));
    explanation.path.reverse();
}

fn write_miter(out: &mut dyn Write, circuit: &Circuit, fault: StuckAt, injections: &Fault) -> io::Result<()> {
    let miter = Encoder::new(&circuit.lowering().model).encode(&[injections]);
    let names = column_names(circuit.design());
    let mut comments = vec![format!(
        "atpg-sat miter of {}: satisfiable just if the fault has a test",
        fault_name(circuit.design(), fault)
    )];
    comments.extend(
        miter.inputs().iter().map(|&(column, variable)| format!("input {variable} {}", names[column as usize])),
    );
    let clauses: Vec<&[i32]> = miter.cnf().clauses().chain(miter.assumptions(0).chunks(1)).collect();
    dimacs::write(out, &comments, miter.cnf().variables(), &clauses)
}
