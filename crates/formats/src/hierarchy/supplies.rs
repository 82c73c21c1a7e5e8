//! Power pins that no library declares.
//!
//! Invariant: a name alone never takes a signal away. A pin that is named like a supply is one only if its net is no signal.

use super::flat::Flat;
use crate::Library;
use atpg_sat_netlist::{CellKind, Direction, Provenance};
use foldhash::HashSet;

/// The names of the rails, with their levels.
const RAILS: [(&str, bool); 6] =
    [("VDD", true), ("VCC", true), ("VPWR", true), ("VSS", false), ("GND", false), ("VGND", false)];
/// The names of the wells' taps, with the levels that they have without a body bias.
const BIASES: [(&str, bool); 6] =
    [("VPB", true), ("VNW", true), ("VBP", true), ("VNB", false), ("VPW", false), ("VBN", false)];
/// The most letters and digits after such a name, as in `VDDIO` or `vccd1`.
const LONGEST_SUFFIX: usize = 3;
/// What stands before the name of a rail of the pad ring, or of an analog or digital domain.
const DOMAINS: [&str; 3] = ["IO", "A", "D"];

fn after<'n>(name: &'n str, prefix: &str) -> Option<&'n str> {
    name.split_at_checked(prefix.len()).filter(|(head, _)| head.eq_ignore_ascii_case(prefix)).map(|(_, rest)| rest)
}

fn level_among(known: &[(&str, bool)], name: &str) -> Option<bool> {
    let is_suffix = |rest: &str| rest.len() <= LONGEST_SUFFIX && rest.bytes().all(|byte| byte.is_ascii_alphanumeric());
    known.iter().find(|(prefix, _)| after(name, prefix).is_some_and(is_suffix)).map(|&(_, level)| level)
}

/// The level of a supply, for the names that process kits give to theirs. Body biases have none.
pub(crate) fn supply_by_name(name: &str) -> Option<Direction> {
    let rail = level_among(&RAILS, name);
    rail.or(level_among(&BIASES, name)).map(|_| Direction::Power(rail))
}

/// The same with names such as `IOVDD`, which count only on a cell that has no other kind of pin.
pub(super) fn domain_supply_by_name(name: &str) -> Option<Direction> {
    let rail = || DOMAINS.iter().find_map(|domain| level_among(&RAILS, after(name, domain)?));
    supply_by_name(name).or_else(|| rail().map(|level| Direction::Power(Some(level))))
}

/// Whether a name is just that of a rail or a well, with nothing after it.
pub(super) fn is_plain_supply(name: &str) -> bool {
    RAILS.iter().chain(&BIASES).any(|(known, _)| known.eq_ignore_ascii_case(name))
}

/// The level at which a testbench drives a supply with this name.
pub(super) fn usual_level(name: &str) -> Option<bool> {
    level_among(&RAILS, name).or(level_among(&BIASES, name))
}

/// What one net shows of being a supply or a signal.
#[derive(Clone, Copy, Default)]
struct Evidence {
    is_logic_output: bool,
    is_read: bool,
    is_port: bool,
    /// By a library's power pin, by a port's name, or by a pin with just the name of a rail.
    is_supply: bool,
}

/// The cells' ports that were taken for supplies by their names, although they are on signals. Each is
/// given as the names of its cell and of itself.
pub(super) fn signal_pins(flat: &Flat, library: &Library) -> HashSet<(String, String)> {
    if flat.passive.is_empty() {
        return HashSet::default();
    }
    let (mut nets, mut guesses) = (vec![Evidence::default(); flat.parents.len()], Vec::new());
    let net = |bit: super::Bit| flat.parents[bit.index()].index();
    for cell in &flat.cells {
        // A tie, a regulator or a power pad may drive a supply.
        let is_source = |kind: &CellKind| {
            kind.typed().is_some_and(|typed| typed.provenance == Provenance::BlackBox || typed.is_special)
        };
        let is_logic = !cell.inputs.is_empty() && !is_source(&cell.kind);
        for &bit in flat.bits[cell.outputs.clone()].iter().filter(|bit| bit.is_wire()) {
            nets[net(bit)].is_logic_output |= is_logic;
        }
        flat.bits[cell.inputs.clone()].iter().for_each(|&bit| nets[net(bit)].is_read = true);
        let pins = flat.passive[cell.passive.clone()].iter();
        for (pin, _, bit) in pins.filter(|(_, direction, _)| matches!(direction, Direction::Power(_))) {
            let port = pin.split('[').next().unwrap_or_default();
            let described = library.get(cell.kind.name()).and_then(|found| found.as_ref().ok());
            let is_declared = described.is_some_and(|typed| typed.ports.iter().any(|declared| declared.name == port));
            nets[net(*bit)].is_supply |= is_declared || RAILS.iter().any(|(rail, _)| rail.eq_ignore_ascii_case(port));
            guesses.extend((!is_declared).then_some((cell.kind.name(), port, net(*bit))));
        }
    }
    for (name, _, bit) in flat.port_bits() {
        nets[net(bit)].is_port = true;
        nets[net(bit)].is_supply |= domain_supply_by_name(name).is_some();
    }
    let is_signal = |net: Evidence| net.is_logic_output || (net.is_port && net.is_read && !net.is_supply);
    let wrong = guesses.into_iter().filter(|&(.., net)| is_signal(nets[net]));
    wrong.map(|(cell, port, _)| (cell.to_owned(), port.to_owned())).collect()
}
