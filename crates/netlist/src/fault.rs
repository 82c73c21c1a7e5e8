//! Fault models. In each, a fault forces a value on a site while some condition holds.

use crate::timed::TimedSites;
use crate::{CellId, CellKind, Class, Design, Driver, Logic, Problem, Protocol, Site, StuckAt};

/// The values on the input pins that a cell's output reads. The first pin is the lowest bit.
pub type Row = u16;

/// When a fault acts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Condition {
    /// All the time.
    Always,
    /// While the cell that drives the site has these values on its inputs.
    Row(Row),
    /// In a capture at speed, if the site had the forced value in the launch cycle. Forcing 0 makes it slow to rise.
    Transition,
}

/// The names of the faults that are slow to rise, and slow to fall.
pub const TRANSITIONS: [&str; 2] = ["str", "stf"];

/// A fault of any model.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DesignFault {
    /// The place.
    pub site: Site,
    /// The value that it forces there.
    pub value: bool,
    /// When it does.
    pub condition: Condition,
}

impl DesignFault {
    /// The transition fault that has this effect.
    pub fn slow(StuckAt { site, value }: StuckAt) -> Self {
        Self { site, value, condition: Condition::Transition }
    }

    /// The fault that has the same effect all the time.
    pub fn effect(self) -> StuckAt {
        StuckAt { site: self.site, value: self.value }
    }
}

impl From<StuckAt> for DesignFault {
    fn from(StuckAt { site, value }: StuckAt) -> Self {
        Self { site, value, condition: Condition::Always }
    }
}

/// A row of a fault list that was read. Nothing says that it is true.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Listed {
    /// Its line.
    pub line: u32,
    /// The fault.
    pub fault: DesignFault,
    /// Its class.
    pub class: Class,
    /// What that rests on.
    pub reason: String,
    /// The number of a pattern that detects it.
    pub pattern: Option<u64>,
    /// The fault that stands for its equivalence class.
    pub representative: Option<DesignFault>,
}

/// Which faults a design is taken to have.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum FaultModel {
    /// Each site is stuck at 0, or at 1.
    #[default]
    StuckAt,
    /// Each site that carries data is slow to rise, or slow to fall.
    Transition,
    /// An output of a cell without storage is wrong for one row of the cell's inputs.
    CellAware,
}

impl FaultModel {
    /// Every model.
    pub const ALL: [Self; 3] = [Self::StuckAt, Self::Transition, Self::CellAware];

    /// The name in options and files.
    pub fn name(self) -> &'static str {
        match self {
            Self::StuckAt => "stuck-at",
            Self::Transition => "transition",
            Self::CellAware => "cell-aware",
        }
    }

    /// Refuses a design whose faults are too many to list.
    pub fn admit(self, design: &Design) -> Result<(), Problem> {
        let sites = design.sites().take_while(|_| self == Self::CellAware);
        let mut widths = sites.filter_map(|site| Some((design.gate_at(site)?.0, design.row_pins(site).count())));
        let Some((cell, inputs)) = widths.find(|&(_, inputs)| inputs > Row::BITS as usize) else { return Ok(()) };
        let name = Problem::quote(&design.cell_name(cell));
        let message = format!("{name} has {inputs} inputs, and a cell-aware test takes cells of at most {}", Row::BITS);
        Err(design.at_cell(cell, Problem::error("limit", message, "map the netlist to smaller gates first")))
    }

    /// Every fault of a design that it [admits](Self::admit), in the order of their sites. Chains may tell of
    /// more scan enables than the cells do.
    pub fn faults<'a>(
        self,
        design: &'a Design,
        chains: Option<&Protocol>,
    ) -> Box<dyn Iterator<Item = DesignFault> + 'a> {
        match self {
            Self::Transition => {
                let timed = TimedSites::new(design, chains);
                Box::new(design.faults().filter(move |fault| timed.contains(fault.site)).map(DesignFault::slow))
            }
            Self::StuckAt => Box::new(design.faults().map(DesignFault::from)),
            Self::CellAware => Box::new(design.sites().flat_map(|site| design.row_faults(site))),
        }
    }
}

impl Design {
    /// The cell and the position of its output, if a site is the output of a cell with inputs and no storage.
    pub fn gate_at(&self, site: Site) -> Option<(CellId, u32)> {
        let (cell, output) = match (site, self.driver(self.site_net(site))) {
            (Site::Stem(_), Driver::Cell(cell, output)) | (Site::ThreeState(cell, output), _) => (cell, output),
            _ => return None,
        };
        let is_gate = match &self.cells[cell].kind {
            CellKind::Typed(typed) => typed.storage.is_empty() && !typed.outputs[output as usize].support.is_empty(),
            kind => *kind != CellKind::FlipFlop,
        };
        (is_gate && !self.cell_inputs(cell).is_empty()).then_some((cell, output))
    }

    /// The input pins that make up the rows of a site: those that its cell's output reads. Another pin may follow from
    /// that output, as the pin of a pad does.
    pub fn row_pins(&self, site: Site) -> impl Iterator<Item = usize> {
        let (all, read): (usize, &[usize]) = match self.gate_at(site) {
            Some((cell, output)) => self.cells[cell]
                .kind
                .typed()
                .map_or((self.cell_inputs(cell).len(), &[]), |typed| (0, &typed.outputs[output as usize].support)),
            None => (0, &[]),
        };
        (0..all).chain(read.iter().copied())
    }

    /// The cell-aware fault of a site for one row. There is none if the row does not make the cell drive a known value.
    pub fn row_fault(&self, site: Site, row: Row) -> Option<DesignFault> {
        let (cell, output) = self.gate_at(site)?;
        let pin =
            |pin: usize| Logic::from(row >> self.row_pins(site).take_while(|&other| other < pin).count() & 1 == 1);
        let right = match &self.cells[cell].kind {
            CellKind::Table(table) => table.rows()[usize::from(row)].into(),
            CellKind::Typed(typed) => {
                let output = &typed.outputs[output as usize];
                let is_on = output.off.as_ref().is_none_or(|off| off.evaluate(&pin, &|_| Logic::X) == Logic::Zero);
                is_on.then(|| output.function.evaluate(&pin, &|_| Logic::X))?
            }
            kind => kind.function(self.cell_inputs(cell).len())?.evaluate(&pin, &|_| Logic::X),
        };
        Some(DesignFault { site, value: !right.known()?, condition: Condition::Row(row) })
    }

    /// A site's cell-aware faults, in the order of their rows as they are spelled.
    fn row_faults(&self, site: Site) -> impl Iterator<Item = DesignFault> {
        let inputs = self.gate_at(site).map(|_| self.row_pins(site).count() as u32);
        let rows =
            |inputs: u32| (0..1_u32 << inputs).map(move |row| (row.reverse_bits() >> (u32::BITS - inputs)) as Row);
        inputs.into_iter().flat_map(rows).filter_map(move |row| self.row_fault(site, row))
    }

    /// The input pins on which a fault's condition needs a value, each with that value.
    pub fn required_pins(&self, fault: DesignFault) -> impl Iterator<Item = (CellId, usize, bool)> {
        let row = match fault.condition {
            Condition::Always | Condition::Transition => None,
            Condition::Row(row) => self.gate_at(fault.site).map(|(cell, _)| (cell, row)),
        };
        let pins = move |(cell, row): (CellId, Row)| {
            self.row_pins(fault.site).zip(0..).map(move |(pin, bit)| (cell, pin, row >> bit & 1 == 1))
        };
        row.into_iter().flat_map(pins)
    }

    /// What tells a fault from the others on its site: its stuck value, `str` or `stf`, or its row with the first pin on
    /// the left.
    pub fn fault_kind(&self, fault: DesignFault) -> String {
        let mut kind = String::new();
        self.push_fault_kind(&mut kind, fault);
        kind
    }

    /// Appends a fault's [kind](Self::fault_kind).
    pub fn push_fault_kind(&self, out: &mut String, fault: DesignFault) {
        let digit = |value: bool| Logic::from(value).symbol();
        match fault.condition {
            Condition::Always => out.push(digit(fault.value)),
            Condition::Transition => out.push_str(TRANSITIONS[usize::from(fault.value)]),
            Condition::Row(_) => out.extend(self.required_pins(fault).map(|(.., value)| digit(value))),
        }
    }

    /// A fault's name, such as `site/0` or `site/0110`.
    pub fn fault_name(&self, fault: impl Into<DesignFault>) -> String {
        let fault = fault.into();
        format!("{}/{}", self.site_name(fault.site), self.fault_kind(fault))
    }

    /// The fault of a model that has this site and [kind](Self::fault_kind). A row may lack its leading zeros, as it
    /// does after a spreadsheet.
    pub fn find_fault(&self, model: FaultModel, site: Site, kind: &str) -> Result<DesignFault, Problem> {
        let error = |message: String, remedy: &str| Problem::error("unknown-fault", message, remedy);
        let (name, quoted) = (|| Problem::quote(&self.site_name(site)), || Problem::quote(kind));
        let is_binary = !kind.is_empty() && kind.bytes().all(|digit| matches!(digit, b'0' | b'1'));
        match (model, self.gate_at(site)) {
            (FaultModel::StuckAt, _) if is_binary && kind.len() == 1 => Ok(StuckAt { site, value: kind == "1" }.into()),
            (FaultModel::StuckAt, _) => Err(error(format!("{} is no stuck value", quoted()), "give 0 or 1")),
            (FaultModel::Transition, _) => match TRANSITIONS.iter().position(|name| name.eq_ignore_ascii_case(kind)) {
                Some(value) => Ok(DesignFault::slow(StuckAt { site, value: value == 1 })),
                None => Err(error(format!("{} is no transition fault", quoted()), "give `str` or `stf`")),
            },
            (FaultModel::CellAware, None) => Err(error(
                format!("{} is not the output of a cell without storage", name()),
                "`generate --fault-model cell-aware --faults FILE` lists every fault",
            )),
            (FaultModel::CellAware, Some(_)) => {
                let inputs = self.row_pins(site).count();
                if !is_binary || kind.len() > inputs || inputs > Row::BITS as usize {
                    let remedy = format!("give a 0 or a 1 for each of its {inputs} inputs");
                    return Err(error(format!("{} is no input row of {}", quoted(), name()), &remedy));
                }
                let ones = kind.bytes().zip(inputs - kind.len()..).filter(|&(digit, _)| digit == b'1');
                self.row_fault(site, ones.map(|(_, pin)| 1 << pin).sum()).ok_or_else(|| {
                    error(format!("{} drives no known value for the row {}", name(), quoted()), "name another row")
                })
            }
        }
    }
}
