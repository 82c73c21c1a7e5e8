//! A cover as gates: an AND for each cube, an OR over them, and one shared NOT for each net.

use crate::hierarchy::{Bit, Module, Part};
use atpg_sat_netlist::CellKind;
use foldhash::HashMap;

pub(super) struct Cover<'a> {
    pub(super) line: u32,
    pub(super) output: Bit,
    pub(super) inputs: Vec<Bit>,
    /// Each has a `0`, `1` or `-` for each input.
    pub(super) cubes: Vec<&'a str>,
    /// Whether the cubes are those in which the output is 0.
    pub(super) is_off_set: bool,
}

/// Adds the gates of a model's covers. Each of the model's wires is one bit.
pub(super) fn expand(module: &mut Module, covers: &[Cover]) {
    let mut inverses: HashMap<Bit, Bit> = HashMap::default();
    let mut invert = |module: &mut Module, line: u32, bit: Bit| {
        *inverses.entry(bit).or_insert_with(|| gate(module, line, CellKind::Not, bit, "not", &[bit]))
    };
    for cover in covers {
        let Cover { line, output, is_off_set, .. } = *cover;
        if cover.cubes.is_empty() || cover.cubes.iter().any(|cube| cube.bytes().all(|symbol| symbol == b'-')) {
            module.add_gate(line, CellKind::Constant(cover.cubes.is_empty() == is_off_set), output, &[]);
            continue;
        }
        let mut products = Vec::new();
        for (number, cube) in (1..).zip(&cover.cubes) {
            let literal = |(symbol, &input): (u8, &Bit)| match symbol {
                b'1' => Some(input),
                b'0' => Some(invert(module, line, input)),
                _ => None,
            };
            let literals: Vec<Bit> = cube.bytes().zip(&cover.inputs).filter_map(literal).collect();
            products.push(gate(module, line, CellKind::And, output, &format!("and{number}"), &literals));
        }
        let sum = gate(module, line, CellKind::Or, output, "or", &products);
        let value = if is_off_set { invert(module, line, sum) } else { sum };
        module.wires[(output.0 - Bit::FIRST) as usize].is_alias = cover.inputs.contains(&value);
        module.parts.push((line, Part::Assign(output, value)));
    }
}

/// A gate whose net is named after `owner`. An AND or OR of one input is that input.
fn gate(module: &mut Module, line: u32, kind: CellKind, owner: Bit, suffix: &str, inputs: &[Bit]) -> Bit {
    if let ([only], CellKind::And | CellKind::Or) = (inputs, &kind) {
        return *only;
    }
    let output =
        module.add_wire(format!("{}${suffix}", module.wires[(owner.0 - Bit::FIRST) as usize].name).into(), None);
    module.add_gate(line, kind, output, inputs);
    output
}
