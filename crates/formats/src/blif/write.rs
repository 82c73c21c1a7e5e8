//! Writing BLIF.

use crate::primitives::Primitives;
use crate::spelling::{Spelling, aliases};
use atpg_sat_netlist::{CellKind, Logic, Problem};
use std::io::{self, Write};

/// It keeps the lines of ports short.
const NAMES_A_LINE: usize = 8;
/// A wider OR is written as its one row that is 0, since the rows that are 1 grow with the square of its width.
const WIDEST_OR_AS_ONES: usize = 64;

/// Writes one flat model, and gives any warnings.
pub(crate) fn write(out: &mut dyn Write, Primitives { design, clocks, .. }: &Primitives) -> io::Result<Vec<Problem>> {
    let mut spelling = Spelling::new(|c| !c.is_whitespace() && !c.is_control() && !"#\\".contains(c));
    let (nets, outputs) = spelling.nets_and_outputs(design);
    writeln!(out, ".model {}", spelling.clean(design.module().unwrap_or(design.name())))?;
    let inputs: Vec<String> = design.inputs().iter().map(|&net| nets[net].clone()).collect();
    for (command, names) in [(".inputs", &inputs), (".outputs", &outputs)] {
        names.chunks(NAMES_A_LINE).try_for_each(|names| writeln!(out, "{command} {}", names.join(" ")))?;
    }
    for (register, clock) in design.registers().iter().zip(clocks) {
        let control = clock.map(|clock| {
            format!(
                " {} {}",
                [["fe", "re"], ["al", "ah"]][usize::from(clock.is_latch)][usize::from(clock.is_high)],
                nets[clock.net]
            )
        });
        let initial = match design.cells()[register.cell].initial {
            Logic::X => '2',
            known => known.symbol(),
        };
        let (data, state) = (design.cell_inputs(register.cell)[0], design.cell_outputs(register.cell)[0]);
        writeln!(out, ".latch {} {}{} {initial}", nets[data], nets[state], control.unwrap_or_default())?;
    }
    for (id, cell) in design.cells().iter_enumerated().filter(|(_, cell)| cell.kind != CellKind::FlipFlop) {
        let name = &nets[design.cell_outputs(id)[0]];
        let mut inputs: Vec<String> = design.cell_inputs(id).iter().map(|&net| nets[net].clone()).collect();
        for (part, pair) in spelling.narrow_parity(&cell.kind, name, &mut inputs) {
            cover(out, &CellKind::Xor, &pair, &part)?;
        }
        cover(out, &cell.kind, &inputs, name)?;
    }
    aliases(design, &nets, &outputs)
        .into_iter()
        .try_for_each(|(net, name)| writeln!(out, ".names {net} {name}\n1 1"))?;
    writeln!(out, ".end")?;
    Ok(spelling.warning().into_iter().collect())
}

fn cover(out: &mut dyn Write, kind: &CellKind, inputs: &[String], output: &str) -> io::Result<()> {
    let width = inputs.len();
    let one_of = |symbol: &str| {
        (0..width).map(|pin| format!("{}{symbol}{}", "-".repeat(pin), "-".repeat(width - 1 - pin))).collect()
    };
    let rows = |is_on: &dyn Fn(usize) -> bool| {
        (0..1 << width)
            .filter(|&row| is_on(row))
            .map(|row| (0..width).map(|pin| Logic::from(row >> pin & 1 == 1).symbol()).collect())
            .collect()
    };
    // Each is the cover that reads back as the same gate, or for a NAND or NOR as that with a NOT.
    let (cubes, value): (Vec<String>, u8) = match kind {
        CellKind::Buf | CellKind::And => (vec!["1".repeat(width)], 1),
        CellKind::Not | CellKind::Nand => (vec!["1".repeat(width)], 0),
        CellKind::Or | CellKind::Nor if width > WIDEST_OR_AS_ONES => {
            (vec!["0".repeat(width)], u8::from(*kind == CellKind::Nor))
        }
        CellKind::Or | CellKind::Nor => (one_of("1"), u8::from(*kind == CellKind::Or)),
        CellKind::Xor | CellKind::Xnor => (rows(&|row| (row.count_ones() % 2 == 1) == (*kind == CellKind::Xor)), 1),
        CellKind::Table(table) => (rows(&|row| table.rows()[row]), 1),
        _ => (rows(&|_| *kind == CellKind::Constant(true)), 1),
    };
    if cubes.is_empty() {
        return writeln!(out, ".names {output}");
    }
    writeln!(out, ".names {}", [inputs, &[output.to_owned()]].concat().join(" "))?;
    cubes.iter().try_for_each(|cube| writeln!(out, "{cube} {value}"))
}
