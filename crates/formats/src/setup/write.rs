//! Writing a set-up.

use super::maskable::output_names;
use atpg_sat_netlist::{
    Applied, CellId, Clocking, Design, Endpoint, Exception, Logic, PinConstraint, Protocol, Setup, ThroughPoint, Timing,
};
use std::fmt::Write as _;
use std::io::{self, Write};

/// A string that is also safe within a STIL annotation or a spreadsheet's cell.
fn string(text: &str) -> String {
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c.is_control() || (c.is_whitespace() && c != ' ') || "\"\\{}*".contains(c) {
            // Each of these is in the basic plane, and writing to a string cannot fail.
            true => _ = write!(quoted, "\\u{:04x}", u32::from(c)),
            false => quoted.push(c),
        }
    }
    quoted + "\""
}

fn table(design: &Design, entries: impl Iterator<Item = (usize, Applied)>) -> String {
    let entry = |(input, applied): (usize, Applied)| {
        let name = design.input_name(input);
        let is_bare = !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let key = if is_bare { name.to_owned() } else { string(name) };
        match applied {
            Applied::Level(Logic::Zero | Logic::One) => format!(" {key} = {}", applied.symbol()),
            _ => format!(" {key} = \"{}\"", applied.symbol()),
        }
    };
    let entries: Vec<String> = entries.map(entry).collect();
    if entries.is_empty() { "{}".to_owned() } else { format!("{{{} }}", entries.join(",")) }
}

/// Without scan: the line that names the clocks, if each cycle chooses which of them pulse.
pub(crate) fn clocks_line(design: &Design, clocking: &Clocking) -> Option<String> {
    let clocks = clocking.clocks.iter().map(|&(input, off)| (input, off.into()));
    (clocking.chooses_pulses && !clocking.clocks.is_empty()).then(|| format!("clocks = {}", table(design, clocks)))
}

/// Without scan: the line that names the held ports, if there are any.
pub(crate) fn hold_line(design: &Design, setup: &Setup) -> Option<String> {
    let held = (0..design.inputs().len()).filter_map(|input| Some((input, setup.held(input)?.into())));
    setup.holds(design).next().map(|_| format!("hold = {}", table(design, held)))
}

fn in_nanoseconds(time: u64) -> String {
    format!("{}.{:03}", time / 1000, time % 1000).trim_end_matches('0').trim_end_matches('.').to_owned()
}

/// The period, the strobe, and the start and the end of a pulse, as numbers of nanoseconds.
pub(crate) fn nanoseconds(Timing { period, strobe, pulse: [start, end], .. }: Timing) -> [String; 4] {
    [period, strobe, start, end].map(in_nanoseconds)
}

fn list(key: &str, items: &[String], may_wrap: bool) -> String {
    match may_wrap && items.len() > 1 {
        true => format!("{key} = [\n  {},\n]", items.join(",\n  ")),
        false => format!("{key} = [{}]", items.join(", ")),
    }
}

fn exception(design: &Design, Exception { from, through, to }: &Exception, may_wrap: bool) -> String {
    let pin = |cell: CellId, pin: usize| {
        format!("[{}, {}]", string(&design.cell_name(cell)), string(&design.input_pin_name(cell, pin)))
    };
    let through = through.iter().map(|&point| match point {
        ThroughPoint::Net(net) => string(design.net_name(net)),
        ThroughPoint::Pin(cell, position) => pin(cell, position),
    });
    let to = to.iter().map(|&end| match end {
        Endpoint::Output(output) => string(design.output_name(output)),
        Endpoint::Pin(cell, position) => pin(cell, position),
    });
    let from = from.iter().map(|&net| string(design.net_name(net)));
    let parts: [(&str, Vec<String>); 3] =
        [("from", from.collect()), ("through", through.collect()), ("to", to.collect())];
    let parts = parts.iter().filter(|(_, items)| !items.is_empty()).map(|(key, items)| list(key, items, may_wrap));
    format!("{{ {} }}", parts.collect::<Vec<String>>().join(", "))
}

/// A line for each key that says something, but for the held ports of a test that uses no chains. A long list takes
/// several if it `may_wrap`.
pub(crate) fn lines(design: &Design, setup: &Setup, may_wrap: bool) -> Vec<String> {
    let mut lines = setup.protocol().map(|protocol| protocol_lines(design, protocol, may_wrap)).unwrap_or_default();
    let exceptions: Vec<String> = setup.exceptions.all().iter().map(|one| exception(design, one, may_wrap)).collect();
    lines.extend((!exceptions.is_empty()).then(|| list("exceptions", &exceptions, may_wrap)));
    lines
}

fn protocol_lines(design: &Design, protocol: &Protocol, may_wrap: bool) -> Vec<String> {
    type Pick = fn(PinConstraint) -> Option<Applied>;
    let tables: [(&str, Pick); 5] =
        [
            ("clocks", |constraint| if let PinConstraint::Clock(off) = constraint { Some(off.into()) } else { None }),
            ("resets", |constraint| if let PinConstraint::Reset(off) = constraint { Some(off.into()) } else { None }),
            ("hold", |constraint| if let PinConstraint::Held(value) = constraint { Some(value.into()) } else { None }),
            ("shift", |constraint| {
                if let PinConstraint::Data { shift, .. } = constraint { shift.map(Applied::Level) } else { None }
            }),
            ("capture", |constraint| {
                if let PinConstraint::Data { capture, .. } = constraint { capture.map(Applied::from) } else { None }
            }),
        ];
    let pin_constraints = || protocol.pin_constraints.iter().copied().enumerate();
    let picked = |pick: Pick| {
        table(design, pin_constraints().filter_map(|(input, constraint)| Some((input, pick(constraint)?))))
    };
    let mut lines: Vec<String> = tables
        .into_iter()
        .map(|(key, pick)| format!("{key} = {}", picked(pick)))
        .filter(|line| !line.ends_with("{}"))
        .collect();

    let chains = protocol.chains.iter().map(|chain| {
        format!(
            "{{ in = {}, out = {} }}",
            string(design.input_name(chain.input)),
            string(design.output_name(chain.output))
        )
    });
    let unknown = pin_constraints()
        .filter(|&(_, constraint)| constraint == PinConstraint::Unknown)
        .map(|(input, _)| string(design.input_name(input)));
    let outputs = output_names(design);
    let cells = protocol.masked_cells.iter().map(|&register| match design.registers()[register].name.as_str() {
        name if outputs.contains(name) => format!("{{ cell = {} }}", string(name)),
        name => string(name),
    });
    let lists: [(&str, Vec<String>); 4] = [
        ("chains", chains.collect()),
        ("mask", protocol.mask.iter().map(|&output| string(design.output_name(output))).chain(cells).collect()),
        ("unknown", unknown.collect()),
        ("init", protocol.init.iter().map(|cycle| table(design, cycle.iter().copied())).collect()),
    ];
    lines.extend(lists.iter().filter(|(_, items)| !items.is_empty()).map(|(key, items)| list(key, items, may_wrap)));
    let [period, strobe, start, end] = nanoseconds(protocol.timing);
    let at_speed =
        protocol.timing.at_speed.map(|time| format!(", at_speed = {}", in_nanoseconds(time))).unwrap_or_default();
    lines.push(format!("timing = {{ period = {period}, strobe = {strobe}, pulse = [{start}, {end}]{at_speed} }}"));
    lines
}

pub(crate) const OPENING: &str = "# The scan set-up of";

/// Writes a set-up file from which the same protocol follows.
pub fn write(out: &mut dyn Write, design: &Design, setup: &Setup) -> io::Result<()> {
    writeln!(
        out,
        "{OPENING} {}. Levels of clocks and resets are those when off; times are in ns.",
        string(design.name())
    )?;
    lines(design, setup, true).iter().try_for_each(|line| writeln!(out, "{line}"))
}
