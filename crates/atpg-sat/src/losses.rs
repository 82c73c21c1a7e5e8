//! The faults that are neither detected nor redundant, by cause.

use crate::counts::percent;
use crate::words::{counted, entry, grouped, quoted};
use crate::{Circuit, Coverage};
use atpg_sat_model::FaultId;
use atpg_sat_netlist::{Blocker, CellId, Design, DesignFault, Procedure, Setup, StorageKind, Verdict};
use atpg_sat_scan::{Culprit, Estimate};
use foldhash::HashMap;
use serde::Serialize;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// How many sources of one cause are named.
const EXAMPLES: usize = 3;

/// How many single sources an estimate lists.
const MOST_COSTS: usize = 5;

/// What keeps faults from being detected.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// Latches that no load sets, and no unload reads.
    Latches,
    /// Flip-flops that no load sets, and no unload reads.
    FlipFlops,
    /// Scan cells whose clock or reset the ports do not control.
    Uncontrolled,
    /// Values that are taken as X, since a race may decide them.
    Races,
    /// The faults' own effect on the shift, a clock or a reset.
    Disturbance,
    /// Black boxes.
    BlackBox,
    /// Held ports.
    Held,
    /// Input pins with no connection.
    OpenPins,
    /// False and multicycle paths, or unknown values whose source is not found.
    Exceptions,
    /// Other unknown values.
    Unknown,
    /// Three-state drivers that could fight.
    Constraint,
    /// Clocks, on which no capture shows a fault.
    Clock,
    /// Sets and resets, on which no capture shows a fault.
    Reset,
    /// The cuts of combinational loops.
    Loop,
    /// Three-state enables, which no output shows.
    Enable,
    /// Transitions that no launch gives where they show.
    Launch,
    /// That, or a race. In a design that can race, the two are not told apart.
    LaunchOrRaces,
    /// States that the circuit never reaches.
    State,
    /// The set-up, with no cause found.
    Undecided,
    /// The limits of the search.
    Aborted,
    /// None that is known: the patterns miss the faults, and nothing is proved.
    Undetected,
}

/// The faults that one cause costs.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Loss {
    /// The cause.
    pub cause: Cause,
    /// The number of faults.
    pub faults: usize,
    /// How many cells, ports or nets are known to be behind it.
    pub sources: usize,
    /// The dearest of those.
    pub examples: Vec<String>,
}

/// The faults that are neither detected nor redundant, by cause.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Losses {
    /// Their number.
    pub faults: usize,
    /// Whether no fault has been searched for, so that there may be more.
    pub estimated: bool,
    /// The dearest first.
    pub causes: Vec<Loss>,
}

/// One cell, port or net that keeps faults from being detected.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Cost {
    /// `held`, `unscanned`, `uncontrolled`, `black-box`, `unknown` or `open-pins`.
    pub kind: &'static str,
    /// Its name.
    pub name: String,
    /// About how many faults it costs.
    pub faults: usize,
}

/// There is none where nothing stands in the way of a test.
fn estimate_of(circuit: &Circuit) -> Option<Estimate<'_>> {
    let (setup, model) = (circuit.setup(), &circuit.lowering().model);
    let is_unhindered = match setup.procedure() {
        Procedure::FullScan => model.blockers().is_empty(),
        Procedure::Sequences(clocking) => {
            model.blockers().is_empty() && clocking.registers.len() == circuit.design().registers().len()
        }
        Procedure::Chains(_) => false,
    };
    if is_unhindered { None } else { Estimate::new(circuit.design(), setup) }
}

fn is_latch(design: &Design, cell: CellId) -> bool {
    design.storage((cell, 0)).is_some_and(|storage| storage.kind == StorageKind::Latch)
}

/// The name of a culprit. The pins with no connection have none.
fn culprit_name(design: &Design, culprit: Culprit) -> String {
    match culprit {
        Culprit::Held(input) => design.input_name(input).to_owned(),
        Culprit::Uncontrolled(cell) | Culprit::Unscanned(cell) | Culprit::BlackBox(cell) => {
            design.cell_name(cell).into_owned()
        }
        Culprit::Unknown(net) if design.is_open(net) => String::new(),
        Culprit::Unknown(net) => design.net_name(net).to_owned(),
    }
}

impl Cause {
    fn of_culprit(design: &Design, culprit: Culprit) -> Self {
        match culprit {
            Culprit::Uncontrolled(_) => Self::Uncontrolled,
            Culprit::Held(_) => Self::Held,
            Culprit::Unscanned(cell) if is_latch(design, cell) => Self::Latches,
            Culprit::Unscanned(_) => Self::FlipFlops,
            Culprit::BlackBox(_) => Self::BlackBox,
            Culprit::Unknown(net) if design.is_open(net) => Self::OpenPins,
            Culprit::Unknown(_) => Self::Unknown,
        }
    }

    /// There is none for a fault that is not lost.
    fn of_verdict(verdict: Verdict) -> Option<Self> {
        Some(match verdict {
            Verdict::Untestable(Blocker::Constraint) => Self::Constraint,
            Verdict::Untestable(Blocker::Unknown) => Self::Unknown,
            Verdict::Untestable(Blocker::Held) => Self::Held,
            Verdict::Untestable(Blocker::Clock) => Self::Clock,
            Verdict::Untestable(Blocker::Reset) => Self::Reset,
            Verdict::Untestable(Blocker::BlackBox) => Self::BlackBox,
            Verdict::Untestable(Blocker::Loop) => Self::Loop,
            Verdict::Untestable(Blocker::Enable) => Self::Enable,
            Verdict::Untestable(Blocker::Launch) => Self::Launch,
            Verdict::Untestable(Blocker::State) => Self::State,
            Verdict::Untestable(Blocker::Undecided) => Self::Undecided,
            Verdict::Aborted(_) => Self::Aborted,
            Verdict::Undetected => Self::Undetected,
            Verdict::Detected(_) | Verdict::Shifted(_) | Verdict::Testable | Verdict::Redundant(_) => return None,
        })
    }
}

impl Loss {
    /// What the faults are lost to.
    pub fn description(&self) -> String {
        let sources = |one: &str, several: &str| match self.sources {
            0 => several.to_owned(),
            1 => format!("1 {one}"),
            count => format!("{} {several}", grouped(count)),
        };
        let what = match self.cause {
            Cause::Latches => sources("latch", "latches") + ", which no load sets",
            Cause::FlipFlops => sources("flip-flop", "flip-flops") + ", which no load sets",
            Cause::Uncontrolled => {
                sources("scan cell", "scan cells") + ", whose clock or reset the ports do not control"
            }
            Cause::Races => "values that are taken as X, since a race may decide them".to_owned(),
            Cause::Disturbance => "their own effect on the shift, a clock or a reset".to_owned(),
            Cause::BlackBox => sources("black box", "black boxes"),
            Cause::Held => sources("held port", "held ports"),
            Cause::OpenPins => "input pins with no connection".to_owned(),
            Cause::Exceptions => "false and multicycle paths, or other unknown values".to_owned(),
            Cause::Unknown if self.sources > 0 => format!("unknown values, as on {}", counted(self.sources, "net")),
            Cause::Unknown => "unknown values".to_owned(),
            Cause::Constraint => "three-state drivers that could fight".to_owned(),
            Cause::Clock => "clocks, on which no capture shows them".to_owned(),
            Cause::Reset => "sets and resets, on which no capture shows them".to_owned(),
            Cause::Loop => "the cuts of combinational loops".to_owned(),
            Cause::Enable => "three-state enables, which no output shows".to_owned(),
            Cause::Launch => {
                "the launch, which gives no transition that shows; see `--launch` and `--fast-ports`".to_owned()
            }
            Cause::LaunchOrRaces => {
                "the launch, or a race that may decide a value; see `--launch` and `--fast-ports`".to_owned()
            }
            Cause::State => "states that the circuit never reaches".to_owned(),
            Cause::Undecided => "the set-up, with no cause found".to_owned(),
            Cause::Aborted => "the limits of the search".to_owned(),
            Cause::Undetected => "no known cause: the patterns miss them, and nothing is proved".to_owned(),
        };
        let names: Vec<String> = self.examples.iter().map(|name| quoted(name)).collect();
        match self.sources {
            0 => what,
            sources => format!("{what}: {}{}", names.join(", "), if sources > names.len() { ", ..." } else { "" }),
        }
    }
}

impl Losses {
    /// What the structure alone shows, with its dearest single sources.
    pub(crate) fn estimate(circuit: &Circuit) -> (Self, Vec<Cost>) {
        let design = circuit.design();
        let Some(estimate) = estimate_of(circuit) else {
            return (Self { faults: 0, estimated: true, causes: Vec::new() }, Vec::new());
        };
        let culprit = |fault: DesignFault| estimate.culprit(fault.effect());

        let named = |(culprit, faults): (Culprit, usize)| {
            let kind = match culprit {
                Culprit::Uncontrolled(_) => "uncontrolled",
                Culprit::Held(_) => "held",
                Culprit::Unscanned(_) => "unscanned",
                Culprit::BlackBox(_) => "black-box",
                Culprit::Unknown(net) if design.is_open(net) => "open-pins",
                Culprit::Unknown(_) => "unknown",
            };
            Cost { kind, name: culprit_name(design, culprit), faults }
        };
        let dearest = ranked(circuit.setup().faults(design).filter_map(culprit)).into_iter().take(MOST_COSTS);
        let culprits = circuit.lowering().map.faults(design).filter_map(|(fault, _)| culprit(fault));
        (Self { estimated: true, ..Self::tally(design, culprits, BTreeMap::new()) }, dearest.map(named).collect())
    }

    /// The same estimate of all faults, for a design that needs no model.
    pub(crate) fn foresee(design: &Design, setup: &Setup) -> Option<Self> {
        let estimate = Estimate::new(design, setup)?;
        let culprits = setup.faults(design).filter_map(|fault| estimate.culprit(fault.effect()));
        Some(Self { estimated: true, ..Self::tally(design, culprits, BTreeMap::new()) })
    }

    /// What a run has lost. A class's reason says `unknown` or `clock`, where a user needs to hear of the latches.
    ///
    /// `is_searched` tells that each fault has had its search. One that is still `undetected` is then lost to caution,
    /// where otherwise the patterns may just be too few.
    pub(crate) fn of(coverage: &Coverage, is_searched: bool) -> Self {
        let (circuit, mut causes) = (&coverage.circuit, BTreeMap::<Cause, usize>::new());
        let (design, lowering) = (circuit.design(), circuit.lowering());
        let cause_of = |class: FaultId| match (Cause::of_verdict(coverage.verdicts[class])?, circuit.protocol()) {
            (Cause::Undetected, Some(_)) if is_searched && circuit.target().has_hazard(class) => {
                Some(Cause::Disturbance)
            }
            (Cause::Undetected, Some(protocol)) if is_searched && protocol.is_cautious => {
                Some(if circuit.setup().is_at_speed() { Cause::LaunchOrRaces } else { Cause::Races })
            }
            (Cause::Unknown, _) if circuit.setup().is_at_speed() && !circuit.setup().exceptions.is_empty() => {
                Some(Cause::Exceptions)
            }
            (cause, _) => Some(cause),
        };
        let mut lost = lowering.faults.ids().filter_map(|class| Some((class, cause_of(class)?))).peekable();
        let Some(estimate) = lost.peek().and_then(|_| estimate_of(circuit)) else {
            lost.for_each(|(class, cause)| *causes.entry(cause).or_default() += lowering.map.size(class));
            return Self::tally(design, std::iter::empty(), causes);
        };
        let (nearest, mut culprits) = (estimate.nearest_unknowns(), Vec::new());
        for (fault, cause) in coverage.classes().filter_map(|(fault, class)| Some((fault, cause_of(class)?))) {
            let source =
                || nearest[design.site_net(fault.site)].filter(|_| matches!(cause, Cause::Unknown | Cause::Races));
            match estimate.culprit(fault.effect()).or_else(source) {
                Some(culprit) => culprits.push(culprit),
                None => *causes.entry(cause).or_default() += 1,
            }
        }
        Self::tally(design, culprits.into_iter(), causes)
    }

    /// There is a culprit for each of some faults, and `causes` counts the others.
    fn tally(design: &Design, culprits: impl Iterator<Item = Culprit>, causes: BTreeMap<Cause, usize>) -> Self {
        let unnamed = |cause: Cause, faults: usize| Loss { cause, faults, sources: 0, examples: Vec::new() };
        let mut losses: BTreeMap<Cause, Loss> =
            causes.into_iter().map(|(cause, faults)| (cause, unnamed(cause, faults))).collect();
        for (culprit, faults) in ranked(culprits) {
            let cause = Cause::of_culprit(design, culprit);
            let loss = losses.entry(cause).or_insert_with(|| unnamed(cause, 0));
            loss.faults += faults;
            if cause != Cause::OpenPins {
                loss.sources += 1;
                loss.examples.extend((loss.sources <= EXAMPLES).then(|| culprit_name(design, culprit)));
            }
        }
        let mut causes: Vec<Loss> = losses.into_values().collect();
        causes.sort_by_key(|loss| Reverse(loss.faults));
        Self { faults: causes.iter().map(|loss| loss.faults).sum(), estimated: false, causes }
    }

    /// The total among so many faults, and a line for each cause, if the causes say anything that the classes do not.
    pub(crate) fn lines(&self, all: usize) -> Vec<String> {
        if self.causes.iter().all(|loss| matches!(loss.cause, Cause::Aborted | Cause::Undetected)) {
            return Vec::new();
        }
        let line =
            |label: &str, faults: usize, text: String| entry(label, format!("{:>10.2}%  {text}", percent(faults, all)));
        let has_storage = self.causes.iter().any(|loss| matches!(loss.cause, Cause::Latches | Cause::FlipFlops));
        let (about, caveat) = match self.estimated {
            true if has_storage => ("about ", " in one cycle; with several, `generate` mostly loses fewer"),
            true if self.causes.iter().any(|loss| loss.cause == Cause::Uncontrolled) => {
                ("about ", " at worst; `generate` mostly finds states that keep those cells under control")
            }
            true => ("about ", "; a search mostly finds more"),
            false => ("", ""),
        };
        let total = format!("{about}{} of the {} faults{caveat}", grouped(self.faults), grouped(all));
        let cause = |loss: &Loss| line("", loss.faults, format!("{} to {}", grouped(loss.faults), loss.description()));
        std::iter::once(line("coverage lost", self.faults, total)).chain(self.causes.iter().map(cause)).collect()
    }
}

/// Each culprit with how often it comes, the most frequent first.
fn ranked(culprits: impl Iterator<Item = Culprit>) -> Vec<(Culprit, usize)> {
    let mut counts: HashMap<Culprit, usize> = HashMap::default();
    culprits.for_each(|culprit| *counts.entry(culprit).or_default() += 1);
    let mut ranked: Vec<(Culprit, usize)> = counts.into_iter().collect();
    ranked.sort_unstable_by_key(|&(culprit, count)| (Reverse(count), culprit));
    ranked
}
