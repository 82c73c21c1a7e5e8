//! The conditions under which a design is tested.

use crate::{
    Applied, AtSpeed, Clocking, Columns, Design, DesignFault, Exceptions, FaultModel, Logic, Patterns, Problem,
    Protocol, Schedule, find_port,
};
use std::collections::BTreeMap;
use std::sync::Arc;

/// How a test sets and reads a design's storage, and what it does in between.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub enum Procedure {
    /// Every register is set and read directly, and takes its data once.
    #[default]
    FullScan,
    /// The chains are loaded, the clocks pulse, and the chains are unloaded.
    Chains(Arc<Protocol>),
    /// Nothing is loaded. The ports alone take the design through cycles, from the unknown state on.
    Sequences(Arc<Clocking>),
}

/// What a test is: a procedure with some inputs held, and a fault model.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Setup {
    /// The value of each held input, by its position.
    holds: BTreeMap<usize, bool>,
    procedure: Procedure,
    /// No hash includes it, since any patterns can be graded under any model.
    pub fault_model: FaultModel,
    /// How transition faults are tested. No hash includes that either.
    pub at_speed: AtSpeed,
    /// The paths that may be late in a capture at speed.
    pub exceptions: Arc<Exceptions>,
}

impl Setup {
    /// Holds these ports, and any supply that also feeds a signal pin. A vector's name holds all its bits.
    pub fn new(design: &Design, holds: &[(String, bool)]) -> Result<Self, Problem> {
        let mut setup = Self { holds: design.supply_levels.iter().copied().collect(), ..Self::default() };
        let names: Vec<&str> = design.inputs().iter().map(|&net| design.net_name(net)).collect();
        for (port, value) in holds {
            let positions = find_port(&names, port, "input")
                .map_err(|problem| Problem { message: problem.message + " to hold", ..problem })?;
            if positions.into_iter().any(|position| setup.holds.insert(position, *value) == Some(!value)) {
                let message = format!("{} would be held at both 0 and 1", Problem::quote(port));
                return Err(Problem::error("usage", message, "hold it once, and a supply only at its own level"));
            }
        }
        Ok(setup)
    }

    /// A test through chains. The ports that are fixed in capture count as held.
    pub fn through(protocol: Protocol) -> Self {
        let holds = protocol
            .pin_constraints
            .iter()
            .enumerate()
            .filter_map(|(input, constraint)| Some((input, constraint.fixed()?)));
        Self { holds: holds.collect(), procedure: Procedure::Chains(Arc::new(protocol)), ..Self::default() }
    }

    /// A test without scan that holds the same ports.
    #[must_use]
    pub fn clocked(self, clocking: Clocking) -> Self {
        Self { procedure: Procedure::Sequences(Arc::new(clocking)), ..self }
    }

    /// Its procedure.
    pub fn procedure(&self) -> &Procedure {
        &self.procedure
    }

    /// Every fault of a design, in the order of their sites.
    pub fn faults<'a>(&self, design: &'a Design) -> Box<dyn Iterator<Item = DesignFault> + 'a> {
        self.fault_model.faults(design, self.protocol())
    }

    /// Whether its faults need patterns at speed.
    pub fn is_at_speed(&self) -> bool {
        self.fault_model == FaultModel::Transition
    }

    /// The shortest schedule that can detect a fault.
    pub fn shortest_schedule(&self) -> Schedule {
        if self.is_at_speed() {
            Schedule { at_speed: Some(self.at_speed), ..Schedule::slow(2) }
        } else {
            Schedule::SINGLE
        }
    }

    /// How the design runs, if it is tested without scan.
    pub fn clocking(&self) -> Option<&Clocking> {
        if let Procedure::Sequences(clocking) = &self.procedure { Some(clocking) } else { None }
    }

    /// The columns of its patterns.
    pub fn columns(&self, design: &Design) -> Columns {
        match self.procedure {
            Procedure::Sequences(_) => Clocking::columns(design),
            _ => design.columns(),
        }
    }

    /// The number of bits in a stimulus and in a response.
    pub fn widths(&self, design: &Design) -> [usize; 2] {
        [self.columns(design).stimulus_width(), self.columns(design).response_width()]
    }

    /// How the chains are used, if they are.
    pub fn protocol(&self) -> Option<&Protocol> {
        if let Procedure::Chains(protocol) = &self.procedure { Some(protocol) } else { None }
    }

    /// The name of its scan mode.
    pub fn scan(&self) -> &'static str {
        match self.procedure {
            Procedure::FullScan => "full",
            Procedure::Chains(_) => "chains",
            Procedure::Sequences(_) => "none",
        }
    }

    /// The value at which the input at this position is held.
    pub fn held(&self, input: usize) -> Option<bool> {
        self.holds.get(&input).copied()
    }

    /// Each held input's name and value, in port order.
    pub fn holds<'a>(&'a self, design: &'a Design) -> impl Iterator<Item = (&'a str, bool)> {
        self.holds.iter().map(|(&input, &value)| (design.input_name(input), value))
    }

    /// A stimulus as users see it.
    pub fn spell_stimulus(&self, design: &Design, stimulus: &[Logic]) -> String {
        match &self.procedure {
            Procedure::Chains(protocol) => protocol.spell_stimulus(design, stimulus),
            Procedure::Sequences(clocking) => {
                clocking.applied(design, stimulus).into_iter().map(Applied::symbol).collect()
            }
            Procedure::FullScan => design.spell_stimulus(stimulus),
        }
    }

    /// The inputs of one of a pattern's cycles as users see them. A bit that is shifted in follows those of the last.
    pub fn spell_cycle(&self, design: &Design, patterns: &Patterns, row: usize, cycle: usize) -> String {
        let ports = patterns.ports(self.columns(design), row, cycle);
        let shifted_in = patterns.sequel(row).shifted_in.filter(|_| cycle + 1 == patterns.cycles(row));
        match self.protocol() {
            Some(protocol) => protocol.in_capture(design, &ports).into_iter().map(Applied::symbol).collect(),
            None => self.spell_stimulus(design, &ports).chars().chain(shifted_in.map(Logic::symbol)).collect(),
        }
    }

    /// A response as users see it.
    pub fn spell_response(&self, design: &Design, response: &[Logic]) -> String {
        match &self.procedure {
            Procedure::Chains(protocol) => protocol.spell_response(design, response),
            Procedure::FullScan | Procedure::Sequences(_) => response.iter().map(|bit| bit.symbol()).collect(),
        }
    }

    /// The names of the inputs, outputs and registers that users see in a pattern.
    pub fn column_names<'a>(&self, design: &'a Design) -> [Vec<&'a str>; 3] {
        let [inputs, outputs, all] = design.column_names();
        let registers = match &self.procedure {
            Procedure::FullScan => all,
            Procedure::Chains(protocol) => protocol.scanned().into_iter().map(|register| all[register]).collect(),
            Procedure::Sequences(_) => Vec::new(),
        };
        [inputs, outputs, registers]
    }
}
