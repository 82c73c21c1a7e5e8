//! What limits a cell's logic: the inputs under which it is undefined, and behaviour that no model here has.

use super::syntax::Group;
use atpg_sat_netlist::{Expr, Problem};

const MASTER_SLAVE: &str = "a second stage with a clock of its own";
const RETENTION: &str = "state retention";

/// The attributes and groups for which a cell is refused, each with what it describes.
const UNSUPPORTED: [(&str, &str); 15] = [
    ("clocked_on_also", MASTER_SLAVE),
    ("enable_also", MASTER_SLAVE),
    ("retention_cell", RETENTION),
    ("retention_pin", RETENTION),
    ("retention_condition", RETENTION),
    ("save_action", RETENTION),
    ("restore_action", RETENTION),
    ("clock_condition", RETENTION),
    ("clear_condition", RETENTION),
    ("preset_condition", RETENTION),
    ("pulse_clock", "a pulse generator"),
    ("force_00", "forced outputs"),
    ("force_01", "forced outputs"),
    ("force_10", "forced outputs"),
    ("force_11", "forced outputs"),
];

/// The attributes of which only one value is read, so that a second one would pass unseen.
const SINGLE: [&str; 16] = [
    "direction",
    "function",
    "state_function",
    "internal_node",
    "input_map",
    "three_state",
    "x_function",
    "contention_condition",
    "clocked_on",
    "next_state",
    "enable",
    "data_in",
    "clear",
    "preset",
    "table",
    "power_down_function",
];

/// Refuses a cell that has something which would change its logic, and which is not modelled.
pub(super) fn check(group: &Group) -> Result<(), String> {
    for (name, what) in UNSUPPORTED {
        if group.get(name).is_some() || group.groups(name).next().is_some() {
            return Err(format!("its `{name}` describes {what}, which is not supported"));
        }
    }
    if let Some(name) = SINGLE.iter().find(|name| group.values(name).any(|value| Some(value) != group.get(name))) {
        return Err(format!("{} {} has two values of `{name}`", group.kind, Problem::quote(group.name())));
    }
    // A `test_cell` tells again what the cell does while scan is off.
    group.children.iter().filter(|child| child.kind != "test_cell").try_for_each(check)
}

/// The conditions under which a cell's functions do not hold, each with the attribute that gives it.
/// `input` gives the value of an input pin, and `expression` that of a text.
pub(super) fn illegal_inputs(
    cell: &Group,
    input: &dyn Fn(&str) -> Option<Expr>,
    expression: &dyn Fn(&str) -> Result<Expr, String>,
) -> Result<Vec<(&'static str, Expr)>, String> {
    let mut conditions = Vec::new();
    if let Some(text) = cell.get("contention_condition") {
        conditions.push(("contention_condition", expression(text)?));
    }
    // On outputs these only tell what the functions say too.
    let inputs = |names: &str| names.split([' ', '\t', ',']).filter_map(input).collect::<Vec<Expr>>();
    let mut relate = |attribute: &'static str, levels: Vec<Expr>| {
        conditions.extend(levels.windows(2).map(|pair| (attribute, Expr::Xor(pair.to_vec()))));
    };
    let opposed =
        |these: Vec<Expr>, those: Vec<Expr>| these.into_iter().chain(those.into_iter().map(|pin| !pin)).collect();
    cell.values("pin_equal").for_each(|names| relate("pin_equal", inputs(names)));
    let sides: Vec<&str> = cell.values("pin_opposite").collect();
    let (pairs, []) = sides.as_chunks() else { return Err("its `pin_opposite` needs two lists of pins".to_owned()) };
    pairs.iter().for_each(|[these, those]| relate("pin_opposite", opposed(inputs(these), inputs(those))));
    let ports = cell.children.iter().filter(|child| child.kind != "test_cell");
    for pin in ports.flat_map(|port| port.children.iter().chain([port])) {
        match pin.get("complementary_pin") {
            Some(_) if pin.kind != "pin" => return Err("its `complementary_pin` is on a bus or a bundle".to_owned()),
            Some(other) => relate("complementary_pin", opposed(inputs(pin.name()), inputs(other))),
            None => {}
        }
    }
    conditions.retain(|(_, condition)| *condition != Expr::Constant(false));
    Ok(conditions)
}
