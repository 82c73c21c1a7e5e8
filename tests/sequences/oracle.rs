//! Sequences on a design of primitive gates, by the one-pattern simulator of full scan.

use atpg_sat::{Circuit, LoadOptions, Patterns, Scan};
use atpg_sat_netlist::{CellKind, Design, Logic, StuckAt};
use atpg_sat_testkit::{all_stimuli, bench_text};
use atpg_sat_verify::Machine;
use std::collections::HashSet;

use crate::exhaustive::bits;
use crate::support::Folder;

pub type Sequence = Vec<Vec<Logic>>;

/// The design without scan, and the folder that holds it as `d.bench`.
pub fn load(design: &Design) -> (Folder, Circuit) {
    let (folder, mut options) = (Folder::new(), LoadOptions::default());
    folder.write("d.bench", bench_text(design));
    options.scan = Scan::None;
    let circuit = Circuit::load_with(folder.path("d.bench"), &options).unwrap();
    (folder, circuit)
}

pub fn sequences(patterns: &Patterns) -> Vec<Sequence> {
    let cycle = |position: usize| bits(&patterns.stimulus(position).unwrap());
    patterns.sequences().into_iter().map(|span| span.map(cycle).collect()).collect()
}

fn unknown(design: &Design) -> Vec<Logic> {
    vec![Logic::X; design.registers().len()]
}

/// The outputs and the next state.
fn step(design: &Design, inputs: &[Logic], state: &[Logic], fault: Option<StuckAt>) -> (Vec<Logic>, Vec<Logic>) {
    let mut outputs = Machine::run(design, &[inputs, state].concat(), fault).response();
    let next = outputs.split_off(design.outputs().len());
    (outputs, next)
}

fn contradict(good: &[Logic], faulty: &[Logic]) -> bool {
    good.iter().zip(faulty).any(|(good, faulty)| good.contradicts(*faulty))
}

/// The outputs in each cycle of some sequences.
pub fn outputs(design: &Design, sequences: &[Sequence], fault: Option<StuckAt>) -> Vec<Vec<Logic>> {
    let mut all = Vec::new();
    for sequence in sequences {
        sequence.iter().fold(unknown(design), |state, inputs| {
            let (outputs, next) = step(design, inputs, &state, fault);
            all.push(outputs);
            next
        });
    }
    all
}

pub fn faults(design: &Design) -> Vec<StuckAt> {
    design.sites().flat_map(|site| [false, true].map(|value| StuckAt { site, value })).collect()
}

/// For each fault, the first cycle that detects it.
pub fn detections(design: &Design, sequences: &[Sequence]) -> Vec<Option<usize>> {
    let good = outputs(design, sequences, None);
    let first = |fault| outputs(design, sequences, Some(fault)).iter().zip(&good).position(|(a, b)| contradict(a, b));
    faults(design).into_iter().map(first).collect()
}

pub fn transitions(design: &Design, sequences: &[Sequence]) -> u64 {
    let gates = design.cells().iter_enumerated().filter(|(_, cell)| cell.kind != CellKind::FlipFlop);
    let (nets, mut count): (Vec<_>, u64) = (gates.map(|(id, _)| design.cell_outputs(id)[0]).collect(), 0);
    for sequence in sequences {
        let (mut state, mut before) = (unknown(design), vec![Logic::X; nets.len()]);
        for inputs in sequence {
            let machine = Machine::run(design, &[&inputs[..], &state].concat(), None);
            let now: Vec<Logic> = nets.iter().map(|&net| machine.net(net)).collect();
            count += now.iter().zip(&before).filter(|(now, before)| now.contradicts(**before)).count() as u64;
            (state, before) = (step(design, inputs, &state, None).1, now);
        }
    }
    count
}

/// The length of a fault's shortest test, by a search of all pairs of states.
pub fn shortest_test(design: &Design, fault: StuckAt) -> Option<usize> {
    let start = (unknown(design), unknown(design));
    let (mut seen, mut front) = (HashSet::from([start.clone()]), vec![start]);
    for length in 1.. {
        for (good, faulty) in std::mem::take(&mut front) {
            for inputs in all_stimuli(design.inputs().len()) {
                let (good, faulty) = (step(design, &inputs, &good, None), step(design, &inputs, &faulty, Some(fault)));
                if contradict(&good.0, &faulty.0) {
                    return Some(length);
                }
                front.extend(Some((good.1, faulty.1)).filter(|pair| seen.insert(pair.clone())));
            }
        }
        if front.is_empty() {
            break;
        }
    }
    None
}
