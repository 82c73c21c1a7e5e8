//! Writing AIGER. Nothing is shared or simplified.

use atpg_sat_netlist::{CellKind, Design, Driver, Expr, Logic, NetId};
use index_vec::{IndexVec, index_vec};
use std::io::{self, Write};

struct Gates {
    /// The variables before the first gate's.
    sources: usize,
    inputs: Vec<[usize; 2]>,
}

impl Gates {
    fn and(&mut self, literals: impl IntoIterator<Item = usize>) -> usize {
        let mut pair = |a: usize, b: usize| {
            self.inputs.push([a.max(b), a.min(b)]);
            2 * (self.sources + self.inputs.len())
        };
        literals.into_iter().reduce(&mut pair).unwrap_or(1)
    }

    fn or(&mut self, literals: impl IntoIterator<Item = usize>) -> usize {
        self.and(literals.into_iter().map(|literal| literal ^ 1)) ^ 1
    }

    fn mux(&mut self, select: usize, high: usize, low: usize) -> usize {
        let ways = [self.and([select, high]), self.and([select ^ 1, low])];
        self.or(ways)
    }

    /// A sum of products.
    fn sum(&mut self, expr: &Expr, pins: &[usize]) -> usize {
        let literal = |leaf: &Expr| leaf.as_pin().map(|(pin, level)| pins[pin] ^ usize::from(!level));
        let products: Vec<usize> =
            expr.operands().iter().map(|product| self.and(product.operands().iter().filter_map(literal))).collect();
        self.or(products)
    }

    fn gate(&mut self, kind: &CellKind, pins: Vec<usize>) -> usize {
        let plain = match kind {
            CellKind::Constant(value) => usize::from(*value),
            CellKind::Or | CellKind::Nor => self.or(pins),
            CellKind::Xor | CellKind::Xnor => pins.into_iter().reduce(|a, b| self.mux(a, b ^ 1, b)).unwrap_or(0),
            CellKind::Table(table) if **table == atpg_sat_netlist::TruthTable::mux() => {
                self.mux(pins[0], pins[1], pins[2])
            }
            CellKind::Table(table) => self.sum(&table.minterms(), &pins),
            _ => self.and(pins),
        };
        plain ^ usize::from(matches!(kind, CellKind::Not | CellKind::Nand | CellKind::Nor | CellKind::Xnor))
    }
}

/// Writes a design of primitives. A floating net, which reaches no output, becomes 0.
pub(crate) fn write(out: &mut dyn Write, design: &Design, is_binary: bool) -> io::Result<()> {
    let (inputs, registers) = (design.inputs(), design.registers());
    let mut literals: IndexVec<NetId, usize> = index_vec![0; design.nets().len()];
    for (position, &net) in
        inputs.iter().chain(registers.iter().flat_map(|register| design.cell_outputs(register.cell))).enumerate()
    {
        literals[net] = 2 * (position + 1);
    }
    let mut gates = Gates { sources: inputs.len() + registers.len(), inputs: Vec::new() };
    for &net in design.order() {
        if let Driver::Cell(cell, _) = design.driver(net)
            && design.cells()[cell].kind != CellKind::FlipFlop
        {
            literals[net] = gates.gate(
                &design.cells()[cell].kind,
                design.cell_inputs(cell).iter().map(|&input| literals[input]).collect(),
            );
        }
    }
    let (kind, variables) = (if is_binary { "aig" } else { "aag" }, gates.sources + gates.inputs.len());
    writeln!(
        out,
        "{kind} {variables} {} {} {} {}",
        inputs.len(),
        registers.len(),
        design.outputs().len(),
        gates.inputs.len()
    )?;
    inputs.iter().filter(|_| !is_binary).try_for_each(|&net| writeln!(out, "{}", literals[net]))?;
    for register in registers {
        let (state, next) =
            (literals[design.cell_outputs(register.cell)[0]], literals[design.cell_inputs(register.cell)[0]]);
        let reset = match design.cells()[register.cell].initial {
            Logic::Zero => String::new(),
            Logic::One => " 1".to_owned(),
            Logic::X => format!(" {state}"),
        };
        writeln!(out, "{}{next}{reset}", if is_binary { String::new() } else { format!("{state} ") })?;
    }
    design.outputs().iter().try_for_each(|&net| writeln!(out, "{}", literals[net]))?;
    for (output, [a, b]) in (gates.sources + 1..).map(|variable| 2 * variable).zip(gates.inputs) {
        if is_binary {
            [output - a, a - b].into_iter().try_for_each(|distance| write_distance(out, distance))
        } else {
            writeln!(out, "{output} {a} {b}")
        }?;
    }
    let [inputs, outputs, registers] = design.column_names();
    for (letter, names) in [('i', inputs), ('l', registers), ('o', outputs)] {
        names
            .iter()
            .enumerate()
            .try_for_each(|(position, name)| writeln!(out, "{letter}{position} {}", name.replace(['\n', '\r'], "_")))?;
    }
    Ok(())
}

fn write_distance(out: &mut dyn Write, mut distance: usize) -> io::Result<()> {
    while distance >= 0x80 {
        out.write_all(&[distance as u8 | 0x80])?;
        distance >>= 7;
    }
    out.write_all(&[distance as u8])
}
