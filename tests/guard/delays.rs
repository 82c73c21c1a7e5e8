//! Running a written testbench in Icarus Verilog, with one pin after another slow to rise or to fall.
//!
//! Every pin gets a delay that is off unless the command line chooses it, so that one compilation serves all faults.

use crate::support::{Folder, finish};
use atpg_sat_testkit::{Instance, Schematic};
use std::fmt::Write;

/// The functional period, in ns. The delays of the cells' models are next to nothing beside it.
pub const FUNCTIONAL_PERIOD: f64 = 500.0;

/// The line of a set-up file with which even a delay of several functional periods leaves the slow cycles alone.
pub fn timing() -> String {
    format!("timing = {{ period = 9000, strobe = 3000, pulse = [4000, 6500], at_speed = {FUNCTIONAL_PERIOD} }}\n")
}

/// The chosen site keeps its value for the delay after its input has left it. Switches keep the strength of a driver
/// whose enable is X.
const SLOW: &str = "`timescale 1ns / 1ps
module slow #(parameter NUMBER = 0) (output out, input in);
  wire has_left;
  assign #(mixed.delay, 0) has_left = in !== mixed.value;
  wire is_held = mixed.site == NUMBER && !has_left;
  pmos (out, in, is_held);
  bufif1 (out, mixed.value, is_held);
endmodule
";

/// A compiled testbench, and the sites of its netlist that can be slow.
pub struct SlowChip<'a> {
    folder: &'a Folder,
    sites: Vec<String>,
}

impl<'a> SlowChip<'a> {
    pub fn new(folder: &'a Folder, design: &Schematic, testbench: &str) -> Self {
        let (mut sites, mut body) = (Vec::new(), String::new());
        let mut delay = |body: &mut String, site: &str, to: &str, from: &str| {
            writeln!(body, "  slow #({0}) slow{0} ({to}, {from});", sites.len()).unwrap();
            sites.push(site.to_owned());
        };
        let is_one_way = |net: &str| design.ports.iter().any(|(direction, name)| name == net && *direction != "inout");
        let inside = |net: &str| if is_one_way(net) { format!("inside_{net}") } else { net.to_owned() };
        for (direction, name) in design.ports.iter().filter(|(_, name)| is_one_way(name)) {
            let [to, from] =
                if *direction == "input" { [inside(name), name.clone()] } else { [name.clone(), inside(name)] };
            delay(&mut body, name, &to, &from);
        }
        for Instance { kind, name, inputs, outputs } in &design.cells {
            for (pin, net) in inputs {
                delay(&mut body, &format!("{name}/{pin}"), &format!("{name}_{pin}"), &inside(net));
            }
            for (pin, net) in outputs {
                delay(&mut body, &format!("{name}/{pin}"), &format!("{name}_{pin}_late"), &format!("{name}_{pin}"));
                writeln!(body, "  nmos ({}, {name}_{pin}_late, 1'b1);", inside(net)).unwrap();
            }
            let pins: Vec<String> =
                inputs.iter().chain(outputs).map(|(pin, _)| format!(".{pin}({name}_{pin})")).collect();
            match outputs.iter().find(|(pin, _)| *pin == "IO") {
                // A pad drives its port through the delay, and reads the port itself.
                Some((_, port)) => writeln!(body, "  bufif1 ({name}_IO, {name}_A, {name}_E); buf ({name}_Y, {port});"),
                None => writeln!(body, "  {kind} {name} ({});", pins.join(", ")),
            }
            .unwrap();
        }
        let ports: Vec<String> = design.ports.iter().map(|(direction, name)| format!("{direction} {name}")).collect();
        let (ports, wires) = (ports.join(", "), design.wires.join(", "));
        let netlist = format!(
            "{SLOW}
module mixed ({ports});
  wire {wires};
  integer site, delay;
  reg value;
  initial if (!$value$plusargs(\"site=%d\", site) || !$value$plusargs(\"delay=%d\", delay)
    || !$value$plusargs(\"value=%b\", value)) $fatal(0);
{body}endmodule
"
        );
        folder.write("slow.v", netlist);
        folder.must("iverilog", &["-s", "tb", "-o", "slow.vvp", testbench, "slow.v", "cells.v"]);
        Self { folder, sites }
    }

    /// The net of a bidirectional port has no one place for a delay.
    pub fn has_site(&self, site: &str) -> bool {
        self.sites.iter().any(|known| known == site)
    }

    /// What the testbench prints for one pattern, if a site has the fault `str` or `stf` with a delay of so many
    /// functional periods.
    pub fn run(&self, site: &str, fault: &str, periods: f64, pattern: &str) -> String {
        let arguments = [
            format!("+site={}", self.sites.iter().position(|known| known == site).unwrap()),
            format!("+value={}", u8::from(fault == "stf")),
            format!("+delay={:.0}", periods * FUNCTIONAL_PERIOD),
            format!("+first={pattern}"),
        ];
        finish(self.folder.tool("vvp").args(["-n", "slow.vvp", "+patterns=1"]).args(arguments)).out
    }
}
