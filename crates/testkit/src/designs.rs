//! Random designs, with every kind of cell and every oddity that a netlist may have.

use crate::TestRng;
use atpg_sat_netlist::{CellKind, Design, DesignBuilder, NetId, TruthTable};
use std::fmt::Write;

fn random_kind(rng: &mut TestRng) -> (CellKind, usize) {
    let wide = if rng.one_in(8) { 1 + rng.below(7) } else { 2 + rng.below(2) };
    match rng.below(32) {
        0 => (CellKind::Constant(rng.one_in(2)), 0),
        1..=2 => (CellKind::Buf, 1),
        3..=7 => (CellKind::Not, 1),
        8..=11 => (CellKind::And, wide),
        12..=15 => (CellKind::Nand, wide),
        16..=19 => (CellKind::Or, wide),
        20..=23 => (CellKind::Nor, wide),
        24..=26 => (CellKind::Xor, wide),
        27..=28 => (CellKind::Xnor, wide),
        29 => (CellKind::Table(Box::new(TruthTable::mux())), 3),
        _ => {
            let inputs = 1 + rng.below(4);
            (CellKind::Table(Box::new(TruthTable::new(inputs, |_| rng.one_in(2)))), inputs)
        }
    }
}

/// A design with this many stimulus columns, some of them flip-flops, and this many gates.
pub fn random_design(seed: u64, columns: usize, gates: usize) -> Design {
    let mut rng = TestRng::new(seed);
    let mut builder = DesignBuilder::new("random", gates);
    let mut nets: Vec<NetId> = (0..columns).map(|column| builder.net(&format!("i{column}"))).collect();
    let flip_flops = nets[1 + rng.below(columns)..].to_vec();
    nets[..columns - flip_flops.len()].iter().for_each(|&net| builder.input(net));
    let mut is_read = vec![false; columns + gates];
    for gate in 0..gates {
        let (kind, arity) = random_kind(&mut rng);
        let inputs: Vec<NetId> = (0..arity).map(|_| rng.recent(&nets)).collect();
        inputs.iter().for_each(|net| is_read[net.index()] = true);
        nets.push(builder.net(&format!("g{gate}")));
        builder.cell(kind, nets[columns + gate], &inputs);
    }
    for state in flip_flops {
        builder.cell(CellKind::FlipFlop, state, &[rng.recent(&nets)]);
    }
    for &net in &nets {
        if rng.one_in(12) || !(is_read[net.index()] || rng.one_in(6)) {
            builder.output(net);
        }
    }
    builder.output(rng.recent(&nets));
    builder.finish().expect("gates read only earlier nets")
}

/// A design of sums of products over five inputs and each other, which is rich in common factors,
/// equal gates and redundancy.
pub fn random_sums(seed: u64, sums: usize) -> Design {
    let (mut rng, mut builder) = (TestRng::new(seed), DesignBuilder::new("sums", 0));
    let mut nets: Vec<NetId> = (0..5).map(|input| builder.net(&format!("i{input}"))).collect();
    nets.iter().for_each(|&net| builder.input(net));
    for sum in (0..sums).rev() {
        let mut gate = |kind: CellKind, inputs: &[NetId]| {
            let net = builder.new_net("g");
            builder.cell(kind, net, inputs);
            net
        };
        let forms = [
            [CellKind::And, CellKind::Or],
            [CellKind::Nand, CellKind::Nand],
            [CellKind::Or, CellKind::And],
            [CellKind::Nor, CellKind::Nor],
        ];
        let ([inner, outer], mut terms) = (&forms[rng.below(4)], Vec::new());
        for _ in 0..2 + rng.below(3) {
            let mut literals: Vec<NetId> = (0..2 + rng.below(2)).map(|_| nets[rng.below(nets.len())]).collect();
            literals.iter_mut().filter(|_| rng.one_in(3)).for_each(|net| *net = gate(CellKind::Not, &[*net]));
            terms.push(gate(inner.clone(), &literals));
        }
        nets.push(gate(outer.clone(), &terms));
        if sum == 0 || rng.one_in(2) {
            builder.output(nets[nets.len() - 1]);
        }
    }
    builder.finish().expect("gates read only earlier nets")
}

/// A design as a `.bench` file.
pub fn bench_text(design: &Design) -> String {
    let mut text = String::new();
    for (keyword, nets) in [("INPUT", design.inputs()), ("OUTPUT", design.outputs())] {
        nets.iter().for_each(|&net| writeln!(text, "{keyword}({})", design.net_name(net)).unwrap());
    }
    for (id, cell) in design.cells().iter_enumerated() {
        let mut function = cell.kind.name().to_owned();
        if let CellKind::Table(table) = &cell.kind {
            let digit = |rows: &[bool]| rows.iter().rev().fold(0, |digit, &row| 2 * digit + u32::from(row));
            function.push_str(" 0x");
            function.extend(table.rows().chunks(4).rev().filter_map(|rows| char::from_digit(digit(rows), 16)));
        }
        let inputs: Vec<&str> = design.cell_inputs(id).iter().map(|&net| design.net_name(net)).collect();
        writeln!(text, "{} = {function}({})", design.net_name(design.cell_outputs(id)[0]), inputs.join(", ")).unwrap();
    }
    text
}
