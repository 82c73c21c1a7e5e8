//! What `insert-scan` tells.

use super::written::Written;
use crate::words::{counted, entry, figure, grouped};
use crate::{Cause, Circuit, Cost, Losses, Summary};
use atpg_sat_insert::{Repair, SPARED};
use atpg_sat_netlist::Design;
use serde::Serialize;
use std::fmt;

/// Each kind of repair as it is reported: its name, its label, its parts, and the causes of loss that it works on.
const KINDS: [(&str, &str, &[Repair], &[Cause]); 3] = [
    ("latches", "latches", &[Repair::ResetLatches, Repair::TransparentLatches], &[Cause::Latches]),
    (
        "bypass-and-observation",
        "hidden logic",
        &[Repair::Bypass, Repair::Observation],
        &[Cause::BlackBox, Cause::Held, Cause::Clock],
    ),
    ("three-state-nets", "three-state", &[Repair::OneDriver], &[]),
];

/// The result of [`insert_scan`](crate::insert_scan).
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Inserted {
    /// What every command says, here of the result.
    #[serde(flatten)]
    pub summary: Summary,
    /// The circuit with its chains, which is proved equivalent while they are off.
    #[serde(skip)]
    pub circuit: Circuit,
    /// The flip-flops that are now library scan cells.
    pub scan_cells: usize,
    /// Those that got a multiplexer.
    pub multiplexers: usize,
    /// The lock-up latches.
    pub lockup_latches: usize,
    /// The clocks that the test mode bypasses.
    pub bypassed_clocks: Bypassed,
    /// The sets and resets that it bypasses.
    pub bypassed_resets: Bypassed,
    /// What has been done about latches, black boxes and three-state nets.
    pub repairs: Vec<Repaired>,
    /// The new ports.
    pub added_ports: Vec<String>,
    /// The pins that a test uses, new or not. A scan enable that has two is on only if both are.
    pub test_pins: Vec<TestPin>,
    /// The cells that are on no chain.
    pub left_out: Vec<LeftOut>,
    /// The inputs that must rest for the circuit to work as before.
    pub resting: Vec<Resting>,
    /// The area of the cells in the libraries' unit, as far as those give one.
    pub area_before: f64,
    /// The same for the result.
    pub area_after: f64,
    /// With a placement, the length in micrometres that the chains' wires would have in the order of the netlist.
    pub wire_length_before: Option<f64>,
    /// Their length as they are.
    pub wire_length_after: Option<f64>,
    /// The IDCODE of the JTAG port, if there is one.
    pub idcode: Option<u32>,
    /// What the structure alone will cost in coverage.
    pub losses: Losses,
    /// The dearest single sources of that.
    pub costs: Vec<Cost>,
    equivalent: bool,
}

/// The bypasses of one kind.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Bypassed {
    /// How many there are.
    pub multiplexers: usize,
    /// The flip-flops behind them.
    pub flip_flops: usize,
}

/// A cell that is on no chain.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct LeftOut {
    /// Its name.
    pub name: String,
    /// Why.
    pub reason: &'static str,
}

/// A pin that a test uses.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct TestPin {
    /// What for, such as `scan enable`.
    pub job: &'static str,
    /// The port's bit.
    pub port: String,
}

/// An input that must have one level in normal use.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Resting {
    /// The port's bit.
    pub port: String,
    /// That level, as 0 or 1.
    pub level: u8,
    /// If it need have that level only while another port has one, the other.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub only_while: Option<Box<Resting>>,
}

impl fmt::Display for Resting {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "{} at {}", self.port, self.level)?;
        self.only_while.as_ref().map_or(Ok(()), |other| write!(f, " while {} is {}", other.port, other.level))
    }
}

/// The repairs of one kind.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Repaired {
    /// `latches`, `bypass-and-observation` or `three-state-nets`.
    pub kind: &'static str,
    /// The latches or nets.
    pub count: usize,
    /// What was done, in words.
    pub change: String,
    /// An estimate of the faults that this brings within reach, unless the repair is not there for coverage.
    pub faults: Option<usize>,
}

fn change(&(repair, count): &(Repair, usize)) -> String {
    match repair {
        Repair::ResetLatches => format!("{} reset in shift", grouped(count)),
        Repair::TransparentLatches => format!("{} transparent in test mode", grouped(count)),
        Repair::Bypass => format!("{} bypassed", counted(count, "net")),
        Repair::Observation => format!("{} observed", counted(count, "net")),
        Repair::OneDriver => format!("{} with one driver in shift, so that none fight", counted(count, "net")),
    }
}

fn repairs(made: &[(Repair, usize)], with: &Losses, without: Option<&Losses>) -> Vec<Repaired> {
    let repaired = |(kind, _, parts, causes): (&'static str, &str, &[Repair], &[Cause])| {
        let made: Vec<&(Repair, usize)> = made.iter().filter(|(repair, _)| parts.contains(repair)).collect();
        let lost = |losses: &Losses| {
            losses.causes.iter().filter(|loss| causes.contains(&loss.cause)).map(|loss| loss.faults).sum::<usize>()
        };
        (!made.is_empty()).then(|| Repaired {
            kind,
            count: made.iter().map(|(_, count)| count).sum(),
            change: made.into_iter().map(change).collect::<Vec<String>>().join(" and "),
            faults: without.filter(|_| !causes.is_empty()).map(|without| lost(without).saturating_sub(lost(with))),
        })
    };
    KINDS.into_iter().filter_map(repaired).collect()
}

impl Inserted {
    /// `without` is what would be lost without the repairs.
    pub(super) fn new(
        summary: Summary,
        circuit: Circuit,
        old: &Design,
        written: &Written,
        (losses, costs): (Losses, Vec<Cost>),
        without: Option<Losses>,
    ) -> Self {
        let (done, counts) = (written.done, &written.done.counts);
        let [bypassed_clocks, bypassed_resets] =
            counts.bypasses.map(|[multiplexers, flip_flops]| Bypassed { multiplexers, flip_flops });
        let left_out =
            |&(position, reason): &(usize, _)| LeftOut { name: old.registers()[position].name.clone(), reason };
        let at = |port: &str, level: bool| Resting { port: written.bit(port), level: level.into(), only_while: None };
        let resting = |(port, level): &(String, bool)| {
            let condition = done.usage.condition.as_ref().filter(|(pin, ..)| pin == port);
            Resting { only_while: condition.map(|(_, other, level)| Box::new(at(other, *level))), ..at(port, *level) }
        };
        let added_ports = done.design.declared_ports()[old.declared_ports().len()..].iter();
        Self {
            summary,
            circuit,
            scan_cells: counts.scan_cells,
            multiplexers: counts.multiplexers,
            lockup_latches: counts.latches,
            bypassed_clocks,
            bypassed_resets,
            repairs: repairs(&counts.repairs, &losses, without.as_ref()),
            added_ports: added_ports.map(|(port, _)| port.name.clone()).collect(),
            test_pins: done.usage.jobs.iter().map(|(job, port)| TestPin { job, port: written.bit(port) }).collect(),
            resting: done.usage.resting.iter().map(resting).collect(),
            left_out: done.left_out.iter().map(left_out).collect(),
            area_before: old.area(),
            area_after: done.design.area(),
            wire_length_before: counts.wire_lengths.map(|[before, _]| before),
            wire_length_after: counts.wire_lengths.map(|[_, after]| after),
            idcode: done.usage.access_port.as_ref().map(|port| port.idcode),
            losses,
            costs,
            equivalent: true,
        }
    }

    /// The lines about the logic that was added.
    fn additions(&self) -> Vec<String> {
        let behind = |bypassed: &Bypassed| format!("for {}", counted(bypassed.flip_flops, "flip-flop"));
        let spared = self.left_out.iter().filter(|cell| cell.reason == SPARED).count();
        let counts = [
            ("scan cells", self.scan_cells, "from the library".to_owned()),
            ("multiplexers", self.multiplexers, "before flip-flops for which it has no scan cell".to_owned()),
            ("lock-up latches", self.lockup_latches, String::new()),
            ("clock bypasses", self.bypassed_clocks.multiplexers, behind(&self.bypassed_clocks)),
            ("reset bypasses", self.bypassed_resets.multiplexers, behind(&self.bypassed_resets)),
            ("left alone", spared, "by `--no-scan`".to_owned()),
            ("left out", self.left_out.len() - spared, "as the warnings say".to_owned()),
        ];
        let counts = counts
            .iter()
            .filter(|(_, count, _)| *count > 0)
            .map(|(label, count, meaning)| figure(label, *count, meaning));
        let repair = |repaired: &Repaired| {
            let (_, label, ..) = KINDS.iter().find(|kind| kind.0 == repaired.kind).expect("it is one of them");
            let gain = repaired
                .faults
                .filter(|&faults| faults > 0)
                .map(|faults| format!(", which buys about {}", counted(faults, "fault")));
            entry(label, format!("{}{}", repaired.change, gain.unwrap_or_default()))
        };
        let whole = |number: f64| grouped(number.round() as usize);
        let area = (self.area_before > 0.0).then(|| {
            let growth = 100.0 * (self.area_after / self.area_before - 1.0);
            entry(
                "area",
                format!("{} before and {} after ({growth:+.1}%)", whole(self.area_before), whole(self.area_after)),
            )
        });
        let wires = self.wire_length_before.zip(self.wire_length_after).map(|(before, after)| {
            entry(
                "chain wires",
                format!("{} µm, against {} µm in the order of the netlist", whole(after), whole(before)),
            )
        });
        counts.chain(self.repairs.iter().map(repair)).chain(area).chain(wires).collect()
    }

    /// The lines about the pins.
    fn pins(&self) -> Vec<String> {
        let mut jobs: Vec<&str> = Vec::new();
        self.test_pins.iter().for_each(|pin| jobs.extend((!jobs.contains(&pin.job)).then_some(pin.job)));
        let is_old = |pin: &TestPin| !self.added_ports.iter().any(|port| pin.port.split('[').next() == Some(port));
        let job = |job: &str| {
            let pins: Vec<&TestPin> = self.test_pins.iter().filter(|pin| pin.job == job).collect();
            let level = |pin: &TestPin| {
                let (design, protocol) = (self.circuit.design(), self.circuit.protocol()?);
                let input = (0..design.inputs().len()).find(|&input| design.input_name(input) == pin.port)?;
                Some(format!("{} at {}", pin.port, protocol.in_shift(design, input).symbol()))
            };
            let text = match job {
                "scan enable" | "test mode" => {
                    pins.iter().copied().filter_map(level).collect::<Vec<String>>().join(" and ")
                }
                _ => pins.iter().map(|pin| pin.port.as_str()).collect::<Vec<&str>>().join(", "),
            };
            pins.into_iter().any(is_old).then(|| entry(job, text))
        };
        let resting: Vec<String> = self.resting.iter().map(Resting::to_string).collect();
        let mut lines = vec![entry(
            "new ports",
            if self.added_ports.is_empty() { "none".to_owned() } else { self.added_ports.join(", ") },
        )];
        lines.extend(jobs.into_iter().filter_map(job));
        lines.extend(self.idcode.map(|idcode| entry("IDCODE", format!("{idcode:#010x}"))));
        lines.push(entry("normal use", format!("needs {}", resting.join(" and "))));
        lines.push(entry("proved", "equivalent to the input in normal use"));
        lines
    }
}

impl fmt::Display for Inserted {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let lines =
            [self.summary.heading(), self.additions(), self.pins(), self.losses.lines(self.summary.faults.total)];
        self.summary.display(&lines.concat(), f)
    }
}
