//! SCANDEF: the chains, as far as a layout tool may reorder them.

use crate::spelling::{escaped, escaped_port};
use atpg_sat_netlist::{CellId, Design, Driver, Passage, Segment};
use std::io::{self, Write};

pub(crate) const OPENING: &str = "# Scan chains, written by atpg-sat.";

/// Writes one DEF chain for each segment, whose cells must be instances.
pub fn write_chains(out: &mut dyn Write, design: &Design, segments: &[Segment]) -> io::Result<()> {
    let name = |cell: CellId| escaped(&design.cell_name(cell));
    let passage = |&Passage { cell, input, output, bits }: &Passage| {
        let (input, output) = (design.input_pin_name(cell, input), design.output_pin_name(cell, output));
        let bits = if bits == 1 { String::new() } else { format!(" ( BITS {bits} )") };
        format!("\n    {} ( IN {input} ) ( OUT {output} ){bits}", name(cell))
    };
    writeln!(out, "{OPENING}\nVERSION 5.8 ;\nDIVIDERCHAR \"/\" ;\nBUSBITCHARS \"[]\" ;")?;
    writeln!(out, "DESIGN {} ;\n\nSCANCHAINS {} ;", escaped(design.module().unwrap_or(design.name())), segments.len())?;
    for (part, segment) in segments.chunk_by(|a, b| a.chain == b.chain).flat_map(|chain| chain.iter().enumerate()) {
        let first = segment.elements[0][0];
        let net = design.cell_inputs(first.cell)[first.input];
        let start = match design.driver(net) {
            Driver::Cell(cell, output) => format!("{} {}", name(cell), design.output_pin_name(cell, output as usize)),
            _ => format!("PIN {}", escaped_port(design, design.net_name(net))),
        };
        write!(out, "\n- chain_{}_{part}\n  + START {start}", segment.chain)?;
        let (floating, ordered): (Vec<_>, Vec<_>) = segment.elements.iter().partition(|element| element.len() == 1);
        if !floating.is_empty() {
            write!(out, "\n  + FLOATING{}", floating.into_iter().flatten().map(passage).collect::<String>())?;
        }
        for element in ordered {
            write!(out, "\n  + ORDERED{}", element.iter().map(passage).collect::<String>())?;
        }
        let (stop, pin) = segment.stop;
        writeln!(
            out,
            "\n  + PARTITION clock_{}\n  + STOP {} {} ;",
            segment.partition,
            name(stop),
            design.input_pin_name(stop, pin)
        )?;
    }
    writeln!(out, "\nEND SCANCHAINS\n\nEND DESIGN")
}
