//! Replaying a pattern file in Icarus Verilog, with register outputs forced and no clock edge.

use crate::support::Folder;
use atpg_sat_formats::{ReadOptions, read_netlist};
use atpg_sat_netlist::{Design, Direction, Expr};
use std::fmt::Write;

pub fn design(folder: &Folder, netlist: &str, library: &str) -> Design {
    read_netlist(
        &folder.path(netlist),
        &ReadOptions { libraries: vec![folder.path(library)], ..ReadOptions::default() },
    )
    .unwrap()
}

/// A testbench for a flat netlist. It compares the output ports, and each plain flip-flop's data pin.
fn testbench(design: &Design, patterns: &str, most: usize) -> String {
    let mut text = "module tb; integer wrong = 0, compared = 0;\n".to_owned();
    let (mut connections, mut nets) = (Vec::new(), std::collections::HashMap::new());
    for (position, (port, _)) in design.declared_ports().iter().enumerate() {
        let names = port.bit_names();
        writeln!(text, "wire [0:{}] p{position}; reg [0:{0}] d{position};", names.len() - 1).unwrap();
        if port.direction != Direction::Output {
            writeln!(text, "assign p{position} = d{position};").unwrap();
        }
        nets.extend(names.into_iter().enumerate().map(|(bit, name)| (name, format!("{position}[{bit}]"))));
        connections.push(format!(".\\{} (p{position})", port.name));
    }
    writeln!(text, "\\{} dut({});", design.module().unwrap(), connections.join(", ")).unwrap();
    let [inputs, outputs, _] = design.column_names();
    let mut observed: Vec<Option<String>> = outputs.iter().map(|name| Some(format!("p{}", nets[*name]))).collect();
    writeln!(text, "reg [0:{}] state; initial begin", design.registers().len()).unwrap();
    for (position, register) in design.registers().iter().enumerate() {
        let typed = design.cells()[register.cell].kind.typed().unwrap();
        let pin = |name: &str| format!("dut.\\{} .{name}", register.name);
        for output in &typed.outputs {
            let invert = if output.function == Expr::State(0) { "" } else { "~" };
            text = text.replacen(
                "initial begin",
                &format!(
                    "wire s{position}{0} = {invert}state[{position}];\ninitial begin force {1} = s{position}{0};",
                    output.name,
                    pin(&output.name)
                ),
                1,
            );
        }
        let next = &typed.storage[0].next;
        observed.push(match (next.as_pin(), next.pins().len()) {
            (Some((data, true)), _) => Some(pin(&typed.inputs[data])),
            (_, 3) if typed.is_scan_cell() => {
                let named =
                    |names: [&str; 2]| pin(typed.inputs.iter().find(|name| names.contains(&name.as_str())).unwrap());
                Some(format!("({} ? {} : {})", named(["SE", "SCE"]), named(["SI", "SCD"]), pin("D")))
            }
            _ => None,
        });
    }
    for line in patterns.lines().filter(|line| !line.starts_with('*')).take(most) {
        let fields: Vec<&str> = line.split(' ').collect();
        let (ports, state) = fields[1].split_at(inputs.len());
        inputs.iter().zip(ports.chars()).for_each(|(name, bit)| write!(text, "d{} = 1'b{bit}; ", nets[*name]).unwrap());
        writeln!(text, "state = {}'b{state}0; #10;", state.len() + 1).unwrap();
        for (signal, bit) in observed.iter().zip(fields[2].chars()).filter(|(_, bit)| *bit != 'X') {
            signal.iter().for_each(|signal| writeln!(text, "compared++; if ({signal} !== 1'b{bit}) wrong++;").unwrap());
        }
    }
    text + "$display(\"%0d %0d\", wrong, compared); end endmodule\n"
}

/// How many of the expected bits of the first patterns are wrong, and how many were compared.
pub fn replay(folder: &Folder, design: &Design, sources: &[&str], patterns: &str, most: usize) -> (usize, usize) {
    folder.write("tb.v", testbench(design, &folder.read(patterns), most));
    folder.must("iverilog", &[&["-g2012", "-s", "tb", "-o", "tb.vvp", "tb.v"], sources].concat());
    let shown = folder.must("vvp", &["-n", "tb.vvp"]);
    let counts: Vec<usize> = shown.split_whitespace().map(|count| count.parse().unwrap()).collect();
    (counts[0], counts[1])
}
