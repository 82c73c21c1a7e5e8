//! The columns of a test through chains, and what they put on the ports in each cycle.

use crate::Line;
use crate::cells::Cells;
use crate::time::Ports;
use atpg_sat_netlist::{Applied, Choice, PinConstraint, Protocol, Schedule};

/// The ports in one cycle.
#[derive(Default)]
pub(super) struct CyclePorts {
    /// Before and after its pulse.
    pub(super) rest: Ports,
    /// During it.
    pub(super) pulse: Ports,
    /// Each input's column, or what stands for it.
    columns: Vec<Line>,
}

pub(super) struct Timeline {
    /// The ports before the first cycle and after the last.
    pub(super) shift: Ports,
    pub(super) cycles: Vec<CyclePorts>,
    /// What is loaded into each register.
    pub(super) loads: Vec<Line>,
}

impl Timeline {
    /// Makes all columns. With `all_pulse`, every clock pulses wherever nothing can be gained without.
    pub(super) fn new(cells: &mut Cells, protocol: &Protocol, schedule: Schedule, all_pulse: bool) -> Self {
        let mut this = Self { shift: Ports::default(), cycles: Vec::new(), loads: Vec::new() };
        let has_fast_ports = schedule.at_speed.is_some_and(|at_speed| at_speed.fast_ports);
        for cycle in 0..schedule.cycles {
            // Fast inputs can launch by themselves.
            let must_pulse = all_pulse && (cycle == schedule.last() || !has_fast_ports);
            let choice = |input: usize| match protocol.pin_constraints[input] {
                PinConstraint::Clock(_) if must_pulse => Choice::Fixed(true),
                _ => schedule.choice(protocol, cycle, input),
            };
            this.add_inputs(cells, protocol, choice);
            if cycle == 0 {
                this.loads = cells.design.registers().iter().map(|_| cells.gates.builder.input(None)).collect();
            }
            this.add_drives(cells, protocol, choice);
        }
        for pair in schedule.excluded_pulses(protocol) {
            let both = cells.gates.and(&pair.map(|(cycle, input)| this.cycles[cycle].columns[input]));
            if both != Line::FALSE {
                cells.gates.builder.constrain(!both);
            }
        }
        this
    }

    /// Starts a cycle with the columns of its inputs.
    fn add_inputs(&mut self, Cells { gates, .. }: &mut Cells, protocol: &Protocol, choice: impl Fn(usize) -> Choice) {
        let mut ports = CyclePorts::default();
        for (input, &constraint) in protocol.pin_constraints.iter().enumerate() {
            let column = gates.builder.input(held_at(choice(input)));
            let column = match (choice(input), self.cycles.last()) {
                (Choice::Fixed(value), _) => Line::from(value),
                (choice, Some(before)) if choice == Choice::Kept || constraint == PinConstraint::Unknown => {
                    before.columns[input]
                }
                _ if constraint == PinConstraint::Unknown => gates.builder.unknown(),
                _ => column,
            };
            if constraint.off().is_some() && column.constant().is_none() {
                gates.declare_binary(column);
            }
            let rest = constraint.off().map_or(column, Line::from);
            if self.cycles.is_empty() {
                self.shift.levels.push(match constraint {
                    PinConstraint::Data { shift, .. } => {
                        shift.and_then(|level| level.known()).map_or_else(|| gates.builder.unknown(), Line::from)
                    }
                    _ => rest,
                });
            }
            ports.rest.levels.push(rest);
            ports.pulse.levels.push(constraint.off().map_or(column, |off| column ^ off));
            ports.columns.push(column);
        }
        self.cycles.push(ports);
    }

    /// Ends it with the columns that say whether the tester drives each bidirectional port.
    fn add_drives(&mut self, cells: &mut Cells, protocol: &Protocol, choice: impl Fn(usize) -> Choice) {
        let (ports, earlier) = self.cycles.split_last_mut().expect("the cycle has its inputs");
        for (port, &input) in cells.design.bidirectional().iter().enumerate() {
            let choice = match (protocol.pin_constraints[input], choice(input)) {
                (PinConstraint::Data { .. }, choice @ (Choice::Free | Choice::Kept)) => choice,
                (constraint, _) => Choice::Fixed(constraint != PinConstraint::Unknown),
            };
            let column = cells.gates.builder.input(held_at(choice));
            ports.rest.drives.push(match (choice, earlier.last()) {
                (Choice::Fixed(value), _) => Line::from(value),
                (Choice::Kept, Some(before)) => before.rest.drives[port],
                _ => column,
            });
            // A file has no value for a port that is not driven, so none may matter. It would while the driver switches.
            if choice == Choice::Free {
                ports.rest.levels[input] = cells.gates.and(&[column, ports.rest.levels[input]]);
                ports.pulse.levels[input] = ports.rest.levels[input];
            } else if let (Choice::Kept, Some(before)) = (choice, earlier.last()) {
                (ports.rest.levels[input], ports.pulse.levels[input]) =
                    (before.rest.levels[input], before.rest.levels[input]);
            }
            if earlier.is_empty() {
                self.shift.drives.push(Line::from(protocol.in_shift(cells.design, input) != Applied::Undriven));
            }
        }
        ports.pulse.drives.clone_from(&ports.rest.drives);
    }

    /// The ports as any earlier cycle may have left them.
    pub(super) fn any_ports(&self, cells: &mut Cells, protocol: &Protocol) -> Ports {
        let (bidirectional, mut ports) = (cells.design.bidirectional(), self.shift.clone());
        let drives = ports.drives.iter_mut().zip(bidirectional.iter().copied());
        for (line, input) in ports.levels.iter_mut().zip(0..).chain(drives) {
            if let PinConstraint::Data { .. } = protocol.pin_constraints[input] {
                *line = cells.gates.builder.input(None);
            }
        }
        ports
    }
}

/// The value of a column that a pattern cannot choose. That of a port which keeps its value means nothing.
fn held_at(choice: Choice) -> Option<bool> {
    choice.fixed().or((choice == Choice::Kept).then_some(false))
}
