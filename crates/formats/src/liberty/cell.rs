//! What a `cell` group says of the cell's logic.

use super::drive::{self, Drive, WeakDrive};
use super::syntax::Group;
use super::{function, restrictions, statetable};
use crate::logic::{gates_its_clock, unknown_while};
use atpg_sat_netlist::{CellType, Direction, Expr, Logic, Port, Problem, Provenance, Span, Storage, StorageKind};
use foldhash::{HashMap, HashMapExt};

/// The most pins of a cell, and the most bits of state.
const MAX_BITS: usize = 1 << 16;
/// A function with fewer operands than this may be named by another, which then holds a copy of it.
const MOST_COPIED_LEAVES: usize = 64;

/// Where a bit stands among others. That picks the bit of any bus, bundle or slice that its function names.
#[derive(Clone, Copy, Default)]
struct Member {
    /// Its position in its bus, bundle or bank.
    position: usize,
    /// Its position among the bits that its group describes, from the left, and their number.
    slice: Option<(usize, usize)>,
}

impl Member {
    fn at(position: usize) -> Self {
        Self { position, slice: None }
    }
}

/// One bit of a pin, bus or bundle.
struct Pin<'g, 'a> {
    name: String,
    /// Its own group, and that of its bus or bundle, which gives the defaults.
    groups: [&'g Group<'a>; 2],
    member: Member,
}

impl<'a> Pin<'_, 'a> {
    fn get(&self, attribute: &str) -> Option<&'a str> {
        self.groups.iter().find_map(|group| group.get(attribute))
    }

    /// An internal pin has none.
    fn direction(&self) -> Result<Option<Direction>, String> {
        match self.get("direction") {
            Some("input") => Ok(Some(Direction::Input)),
            Some("output") => Ok(Some(Direction::Output)),
            Some("inout") => Ok(Some(Direction::Inout)),
            Some("internal") => Ok(None),
            _ => Err(format!("pin {} has no direction", Problem::quote(&self.name))),
        }
    }

    fn function(&self) -> Option<&'a str> {
        self.get("function").or(self.get("state_function")).or(self.get("internal_node"))
    }

    /// A keeper that has no function but its own level only holds what others have driven.
    fn drives(&self) -> Result<bool, String> {
        let only_keeps = Drive::read(self.groups)?.is_keeper
            && (self.function().is_none_or(|text| text.trim() == self.name) || self.get("three_state") == Some("1"));
        Ok(match self.direction()? {
            Some(Direction::Inout) => !only_keeps,
            direction => direction == Some(Direction::Output),
        })
    }
}

struct Reader<'g, 'a> {
    group: &'g Group<'a>,
    cell: CellType,
    pins: Vec<Pin<'g, 'a>>,
    /// What each name stands for; for a bus, bundle or bank, one value for each member.
    meanings: HashMap<String, Vec<Expr>>,
}

/// Whether two descriptions have the same signals and logic.
pub(super) fn agree(a: &CellType, b: &CellType) -> bool {
    (&a.inputs, &a.outputs, &a.storage) == (&b.inputs, &b.outputs, &b.storage)
}

pub(super) fn describe(library: &Group, group: &Group, weak: WeakDrive) -> Result<CellType, String> {
    let marks = ["always_on", "is_isolation_cell", "is_level_shifter", "pad_cell", "is_macro_cell"];
    let cell = CellType {
        is_special: marks.iter().any(|mark| group.is_set(mark))
            || drive::has_weak_drive(group)
            || has_pull_control(group),
        dont_touch: group.is_set("dont_touch"),
        is_pad: group.is_set("pad_cell") || group.groups("pin").any(|pin| pin.is_set("is_pad")),
        area: (area(group) * CellType::AREA_UNIT).round() as u64,
        ..CellType::new(group.name(), Provenance::Library)
    };
    let mut reader = Reader { group, cell, pins: Vec::new(), meanings: HashMap::new() };
    for child in &group.children {
        match child.kind {
            "pin" => child.arguments.iter().try_for_each(|name| reader.add_scalar(name, [child; 2], 0))?,
            "bus" => reader.add_bus(library, child)?,
            "bundle" => reader.add_bundle(child)?,
            "pg_pin" => reader.add_supply(child),
            _ => {}
        }
    }
    reader.finish(weak)
}

pub(super) fn area(cell: &Group) -> f64 {
    cell.get("area").and_then(|area| area.parse().ok()).unwrap_or(0.0)
}

fn has_pull_control(group: &Group) -> bool {
    ["pull_up_function", "pull_down_function"].iter().any(|name| group.get(name).is_some())
        || group.children.iter().any(has_pull_control)
}

impl<'g, 'a> Reader<'g, 'a> {
    fn add_supply(&mut self, group: &Group) {
        let level = match group.get("pg_type") {
            Some("primary_power" | "backup_power") => Some(true),
            Some("primary_ground" | "backup_ground") => Some(false),
            _ => None,
        };
        self.cell.ports.push(Port::scalar(group.name(), Direction::Power(level)));
    }

    fn add_bit(&mut self, pin: Pin<'g, 'a>) -> Result<Option<Direction>, String> {
        if self.pins.len() == MAX_BITS {
            return Err(format!("its pins are past the limit of {MAX_BITS}"));
        }
        let direction = pin.direction()?;
        if matches!(direction, Some(Direction::Input | Direction::Inout)) {
            if self.meanings.insert(pin.name.clone(), vec![Expr::Pin(self.cell.inputs.len())]).is_some() {
                return Err(format!("it has two pins {}", Problem::quote(&pin.name)));
            }
            self.cell.inputs.push(pin.name.clone());
        }
        self.pins.push(pin);
        Ok(direction)
    }

    fn add_scalar(&mut self, name: &str, groups: [&'g Group<'a>; 2], position: usize) -> Result<(), String> {
        let direction = self.add_bit(Pin { name: name.to_owned(), groups, member: Member::at(position) })?;
        self.cell.ports.extend(direction.map(|direction| Port::scalar(name, direction)));
        Ok(())
    }

    fn add_bundle(&mut self, bundle: &'g Group<'a>) -> Result<(), String> {
        let members: Vec<&str> = bundle
            .values("members")
            .flat_map(|names| names.split([',', ' ']))
            .filter(|name| !name.is_empty())
            .collect();
        for (member, name) in members.iter().enumerate() {
            let inner = bundle.groups("pin").find(|pin| pin.arguments.contains(name));
            self.add_scalar(name, [inner.unwrap_or(bundle), bundle], member)?;
        }
        self.name_members(bundle.name(), members.into_iter());
        Ok(())
    }

    fn add_bus(&mut self, library: &Group, bus: &'g Group<'a>) -> Result<(), String> {
        let declared = self
            .group
            .groups("type")
            .chain(library.groups("type"))
            .find(|group| Some(group.name()) == bus.get("bus_type"));
        let number = |attribute: &str| declared?.get(attribute)?.parse::<i32>().ok();
        let span = match (number("bit_from"), number("bit_to"), number("bit_width")) {
            (Some(left), Some(right), _) => Span { left, right },
            (_, _, Some(width @ 1..)) => Span { left: width - 1, right: 0 },
            _ => return Err(format!("bus {} has no `bus_type` that gives its bits", Problem::quote(bus.name()))),
        };
        if span.width() > MAX_BITS {
            return Err(format!("its pins are past the limit of {MAX_BITS}"));
        }
        let mut port = Port { name: bus.name().to_owned(), direction: Direction::Input, span: Some(span) };
        let names = port.bit_names();
        for (position, name) in names.iter().enumerate() {
            let index = span.index(span.width() - 1 - position);
            let described = |pin: &'g Group<'a>| {
                let mut parts = pin.arguments.iter().filter_map(|bits| Some(sliced(bits)?.1));
                parts.find(|part| part.offset(index).is_some()).map(|part| (pin, part))
            };
            let (inner, part) = bus.groups("pin").find_map(described).unwrap_or((bus, span));
            let member = Member { position, slice: Some((index.abs_diff(part.left) as usize, part.width())) };
            let direction = self.add_bit(Pin { name: name.clone(), groups: [inner, bus], member })?;
            let Some(direction) = direction else { return Ok(()) };
            port.direction = direction;
        }
        self.name_members(bus.name(), names.iter().map(String::as_str));
        self.cell.ports.push(port);
        Ok(())
    }

    fn name_members<'n>(&mut self, whole: &str, members: impl Iterator<Item = &'n str>) {
        let values = members.filter_map(|name| self.meanings.get(name)?.first().cloned()).collect();
        self.meanings.insert(whole.to_owned(), values);
    }

    fn expression(&self, text: &str, member: Member) -> Result<Expr, String> {
        function::parse(text, &|name| self.meaning(name, member))
    }

    fn meaning(&self, name: &str, member: Member) -> Option<Expr> {
        match self.meanings.get(name).map(Vec::as_slice) {
            Some([only]) => Some(only.clone()),
            Some(several) => several.get(member.position).cloned(),
            None => {
                let (bus, part) = sliced(name)?;
                let (offset, width) = member.slice.filter(|&(_, width)| width == part.width())?;
                self.meanings.get(&format!("{bus}[{}]", part.index(width - 1 - offset)))?.first().cloned()
            }
        }
    }

    fn finish(mut self, weak: WeakDrive) -> Result<CellType, String> {
        let (pins, mut outputs) = (std::mem::take(&mut self.pins), Vec::new());
        for pin in &pins {
            if pin.drives()? {
                outputs.push(pin);
            }
        }
        let lacks_function = outputs.iter().any(|pin| pin.function().is_none());
        if lacks_function || self.has_hidden_work(outputs.is_empty()) {
            return Ok(self.cell.boxed());
        }
        if outputs.is_empty() {
            return Ok(CellType { inputs: Vec::new(), ..self.cell });
        }
        restrictions::check(self.group)?;
        self.read_storage(&pins)?;
        let input = |name: &str| self.cell.inputs.iter().position(|input| input == name).map(Expr::Pin);
        let illegal =
            restrictions::illegal_inputs(self.group, &input, &|text| self.expression(text, Member::default()))?;
        if let Some((attribute, _)) = illegal.first().filter(|_| !self.cell.storage.is_empty()) {
            return Err(format!("its `{attribute}` forbids inputs that could corrupt its state"));
        }
        let illegal: Vec<Expr> = illegal.into_iter().map(|(_, condition)| condition).collect();
        outputs.into_iter().try_for_each(|pin| self.add_output(pin, &illegal, weak))?;
        self.mark_clock_gate();
        let is_scan_input =
            |pin: &Pin| pin.get("nextstate_type") == Some("scan_in") || pin.get("signal_type") == Some("test_scan_in");
        self.cell.declares_scan = self.group.groups("test_cell").next().is_some() || pins.iter().any(is_scan_input);
        Ok(self.cell)
    }

    /// Whether its inputs work something that no output shows: a memory, a power switch, or a macro or pad without outputs.
    fn has_hidden_work(&self, lacks_outputs: bool) -> bool {
        let is_switch = self.group.get("switch_cell_type").is_some()
            || self.group.groups("pg_pin").any(|supply| supply.get("switch_function").is_some());
        let is_sink = lacks_outputs && ["is_macro_cell", "pad_cell"].iter().any(|mark| self.group.is_set(mark));
        self.group.groups("memory").next().is_some() || ((is_switch || is_sink) && !self.cell.inputs.is_empty())
    }

    /// When a signal pin powers something down. The supplies themselves are taken to be on.
    fn power_down(&self, text: Option<&str>, member: Member) -> Result<Option<Expr>, String> {
        let Some(text) = text.filter(|text| function::names(text).any(|name| self.meanings.contains_key(name))) else {
            return Ok(None);
        };
        let supply = |name: &str| match self.cell.ports.iter().find(|port| port.name == name)?.direction {
            Direction::Power(level) => level.map(Expr::Constant),
            _ => None,
        };
        function::parse(text, &|name| supply(name).or_else(|| self.meaning(name, member))).map(Some)
    }

    fn add_output(&mut self, pin: &Pin, illegal: &[Expr], weak: WeakDrive) -> Result<(), String> {
        let read = |attribute: &str| pin.get(attribute).map(|text| self.expression(text, pin.member)).transpose();
        let mut function = self.expression(pin.function().unwrap_or_default(), pin.member)?;
        let (drive, three_state) = (Drive::read(pin.groups)?, read("three_state")?);
        let is_weak = drive.pulls(weak) && three_state.as_ref().is_none_or(|off| *off == Expr::Constant(false));
        let mut off = three_state.into_iter().chain(drive.floats(&function, weak)).reduce(|a, b| Expr::Or(vec![a, b]));
        let power_down = self.power_down(pin.get("power_down_function"), pin.member)?;
        let stated = [read("x_function")?, read("illegal_clamp_condition")?, power_down].into_iter().flatten();
        let undefined: Vec<Expr> =
            stated.filter(|when| *when != Expr::Constant(false)).chain(illegal.to_vec()).collect();
        if !undefined.is_empty() {
            function = unknown_while(Expr::Or(undefined.clone()), function);
            off = off.map(|off| Expr::And(vec![off, !Expr::Or(undefined)]));
        }
        let (twin, can_float) = (self.cell.inputs.iter().position(|input| *input == pin.name), off.is_some());
        self.cell.add_output(&pin.name, function.clone(), off, twin).is_weak = is_weak;
        // A later output may be written in terms of this one, unless others can drive its net.
        if twin.is_none() && !can_float && function.leaves().len() < MOST_COPIED_LEAVES {
            self.meanings.entry(pin.name.clone()).or_insert(vec![function]);
        }
        Ok(())
    }

    fn read_storage(&mut self, pins: &[Pin]) -> Result<(), String> {
        // The states get their names first, since a next state may read any of them.
        let mut bits: Vec<(&Group, Member, String)> = Vec::new();
        for group in &self.group.children {
            let nodes: Vec<&str> = group.arguments.iter().skip(1).flat_map(|nodes| nodes.split_whitespace()).collect();
            let (names, count) = match (group.kind, &group.arguments[..]) {
                ("ff" | "latch", names) => (names, None),
                ("ff_bank" | "latch_bank", [names @ .., count]) => {
                    (names, Some(count.parse::<usize>().map_err(|_| "a bank has no size")?))
                }
                ("statetable", [_, _]) => (&nodes[..], None),
                _ => continue,
            };
            if names.len() > 2 {
                return Err(format!("its `{}` names more than a state and its inverse", group.kind));
            }
            let states = bits.len()..bits.len().saturating_add(count.unwrap_or(1));
            if states.end > MAX_BITS || names.is_empty() {
                return Err(format!("its state has no name, or is past the limit of {MAX_BITS} bits"));
            }
            for (name, leaf) in names.iter().zip([Expr::State, Expr::InverseState]) {
                self.meanings.insert(name.trim().to_owned(), states.clone().map(leaf).collect());
            }
            let name = |member: usize| count.map_or(names[0].trim().to_owned(), |_| format!("{}[{member}]", names[0]));
            bits.extend((0..states.len()).map(|member| (group, Member::at(member), name(member))));
        }
        for pin in pins.iter().filter(|pin| pin.direction() == Ok(None)) {
            if ["three_state", "x_function"].iter().any(|name| pin.get(name).is_some()) {
                return Err(format!("its internal pin {} can float or be X", Problem::quote(&pin.name)));
            }
            if let Some(Ok(value)) = pin.function().map(|text| self.expression(text, pin.member))
                && value.leaves().len() < MOST_COPIED_LEAVES
            {
                self.meanings.entry(pin.name.clone()).or_insert(vec![value]);
            }
        }
        for (group, member, name) in bits {
            if self.power_down(group.get("power_down_function"), member)?.is_some() {
                return Err("a signal pin can power its state down".to_owned());
            }
            let storage =
                if group.kind == "statetable" { self.table(group, pins) } else { self.storage(group, member) }?;
            self.cell.storage.push(Storage { name, ..storage });
        }
        Ok(())
    }

    /// An `input_map` puts other pins in the place of the table's inputs. Each different one is a copy of the table.
    fn table(&self, group: &Group, pins: &[Pin]) -> Result<Storage, String> {
        let [columns, nodes] = [0, 1].map(|list| group.arguments[list].split_whitespace().collect::<Vec<&str>>());
        let mapped = |pin: &Pin| {
            let mut names = pin.get("input_map").unwrap_or_default().split_whitespace();
            let name = |&column| names.next().filter(|&name| name != "-").unwrap_or(column);
            columns
                .iter()
                .map(name)
                .map(|name| self.expression(name, pin.member))
                .collect::<Result<Vec<Expr>, String>>()
        };
        let mut maps = pins
            .iter()
            .filter(|pin| pin.get("internal_node").is_some_and(|node| nodes.contains(&node.trim())))
            .map(mapped);
        let inputs = maps
            .next()
            .unwrap_or_else(|| columns.iter().map(|name| self.expression(name, Member::default())).collect())?;
        if maps.any(|other| other.as_ref() != Ok(&inputs)) {
            return Err(
                "its `input_map` or its bus makes several copies of one state table, which is not supported".to_owned()
            );
        }
        statetable::storage(
            group.get("table").unwrap_or_default(),
            &inputs,
            nodes.len(),
            &Expr::State(self.cell.storage.len()),
        )
    }

    fn storage(&self, group: &Group, member: Member) -> Result<Storage, String> {
        let read = |attribute: &str| group.get(attribute).map(|text| self.expression(text, member)).transpose();
        let (kind, clock, next) = match group.kind {
            "ff" | "ff_bank" => (StorageKind::FlipFlop, read("clocked_on")?, read("next_state")?),
            _ => (StorageKind::Latch, read("enable")?, read("data_in")?),
        };
        if clock.is_some() != next.is_some() {
            return Err(format!("its `{}` has only one of a clock and a next state", group.kind));
        }
        // A set-reset latch has neither, and keeps its state.
        let kept = Expr::State(self.cell.storage.len());
        let storage = Storage::new(kind, clock.unwrap_or(Expr::Constant(false)), next.unwrap_or(kept));
        let when_both = ["clear_preset_var1", "clear_preset_var2"].map(|attribute| match group.get(attribute) {
            Some("L") => Logic::Zero,
            Some("H") => Logic::One,
            _ => Logic::X,
        });
        Ok(Storage { clear: read("clear")?, preset: read("preset")?, when_both, ..storage })
    }

    /// A clock gate says so, or has an output that combines its latch with that latch's own clock.
    fn mark_clock_gate(&mut self) {
        let is_declared = self.group.get("clock_gating_integrated_cell").is_some();
        for position in 0..self.cell.storage.len() {
            if self.cell.storage[position].kind == StorageKind::Latch
                && (is_declared || gates_its_clock(&self.cell, position))
            {
                let storage = &mut self.cell.storage[position];
                storage.kind = StorageKind::ClockGate;
                let wide = statetable::widened(&storage.next);
                storage.hashed_next = wide.map(|wide| std::mem::replace(&mut storage.next, wide));
            }
        }
    }
}

/// The bus and the indices of `A[3]` or `A[7:0]`.
fn sliced(bits: &str) -> Option<(&str, Span)> {
    let (bus, range) = bits.trim_end_matches(']').split_once('[')?;
    let (left, right) = range.split_once(':').unwrap_or((range, range));
    Some((bus, Span { left: left.trim().parse().ok()?, right: right.trim().parse().ok()? }))
}
