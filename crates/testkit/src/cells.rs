//! Random designs of typed cells, with three-state nets, black boxes, loops and open pins.

use crate::TestRng;
use atpg_sat_netlist::{
    CellKind, CellType, Design, DesignBuilder, Direction, Expr, NetId, Port, Provenance, Storage, StorageKind,
};
use std::sync::Arc;

fn random_expr(rng: &mut TestRng, leaves: &[Expr], depth: usize) -> Expr {
    let shape = if depth == 0 { 9 } else { rng.below(7) };
    let mut operand = || random_expr(rng, leaves, depth - 1);
    let expr = match shape {
        0 | 1 => Expr::And(vec![operand(), operand()]),
        2 | 3 => Expr::Or(vec![operand(), operand()]),
        4 => Expr::Xor(vec![operand(), operand()]),
        5 => Expr::mux(operand(), operand(), operand()),
        _ => leaves[rng.below(leaves.len())].clone(),
    };
    expr.active(!rng.one_in(3))
}

fn random_type(rng: &mut TestRng, name: &str, may_store: bool) -> CellType {
    let mut cell = CellType::new(name, Provenance::Library);
    let pins: Vec<Expr> = ["A", "B", "C"][..1 + rng.below(3)].iter().map(|pin| cell.input(pin)).collect();
    match rng.below(14) {
        0 => {
            let ports = [("A", Direction::Input), ("Y", Direction::Output)];
            return CellType::black_box(name, ports.map(|(port, direction)| Port::scalar(port, direction)).to_vec());
        }
        1..=3 => {
            let enable = cell.input("E");
            cell.output("Z", random_expr(rng, &pins, 0), Some(enable.active(rng.one_in(2))));
        }
        4 | 5 if may_store => {
            let kind = [StorageKind::FlipFlop, StorageKind::Latch, StorageKind::ClockGate][rng.below(3)];
            let next = random_expr(rng, &[pins, vec![Expr::State(0)]].concat(), 1);
            let storage = Storage::new(kind, cell.input("CLK"), next);
            let clear = rng.one_in(2).then(|| cell.input("R"));
            cell.storage.push(Storage { clear, ..storage });
            cell.output("Q", Expr::State(0), None);
            cell.output("QN", Expr::InverseState(0), None);
        }
        6 => ["S", "CO"].into_iter().for_each(|pin| cell.output(pin, random_expr(rng, &pins, 2), None)),
        _ => cell.output("Y", random_expr(rng, &pins, 2), None),
    }
    cell
}

/// A design with at most eight stimulus bits. Odd seeds give it pin sites.
pub fn random_cell_design(seed: u64, cells: usize) -> Design {
    let mut rng = TestRng::new(seed);
    let mut builder = DesignBuilder::new("cells", cells);
    (builder.rules.allow_floating, builder.rules.cut_loops) = (true, true);
    if seed % 2 == 1 {
        builder.use_pin_sites();
    }
    let mut nets: Vec<NetId> = (0..4).map(|input| builder.net(&format!("i{input}"))).collect();
    nets.iter().for_each(|&net| builder.input(net));
    if rng.one_in(3) {
        nets.insert(0, builder.net("tie"));
        builder.cell(CellKind::Constant(rng.one_in(2)), nets[0], &[]);
    }
    let (mut buses, mut registers): (Vec<NetId>, usize) = (Vec::new(), 0);
    for position in 0..cells {
        let name = format!("u{position}");
        let cell = random_type(&mut rng, &format!("type{position}"), registers < 2);
        registers += cell.storage.len();
        let input = |_| match rng.below(60) {
            0 => builder.open(),
            1 => builder.net(&format!("u{}.0", rng.below(cells))),
            _ => rng.recent(&nets),
        };
        let inputs: Vec<NetId> = cell.inputs.iter().map(input).collect();
        let mut outputs: Vec<NetId> =
            (0..cell.outputs.len()).map(|pin| builder.net(&format!("{name}.{pin}"))).collect();
        match cell.outputs[0].off {
            Some(_) if !buses.is_empty() && rng.one_in(2) => outputs[0] = rng.recent(&buses),
            Some(_) => buses.push(outputs[0]),
            None => {}
        }
        nets.extend(&outputs);
        builder.instance(CellKind::Typed(Arc::new(cell)), Some(&name), &outputs, &inputs);
    }
    if let Some(&bus) = buses.first().filter(|_| rng.one_in(2)) {
        builder.bidirectional(bus);
    }
    for port in 0..3 {
        builder.named_output(format!("o{port}"), rng.recent(&nets));
    }
    builder.finish().expect("the rules let every oddity pass")
}
