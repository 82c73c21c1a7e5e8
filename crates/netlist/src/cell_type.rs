//! Cells with named pins: those of a library, Yosys's, inferred flip-flops and black boxes.

use crate::{Blocker, Direction, Expr, Logic, Port};

/// Where a type's description comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Provenance {
    /// A Liberty file, or an instance with no pins but its supplies.
    Library,
    /// Yosys's set of single-bit cells.
    Yosys,
    /// A statement of the netlist, such as an `always` block.
    Statement,
    /// Nowhere: what it does is not known.
    BlackBox,
}

/// One output bit.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Output {
    /// The pin's name.
    pub name: String,
    /// The value that it drives.
    pub function: Expr,
    /// When it drives nothing, if it is a three-state output.
    pub off: Option<Expr>,
    /// Whether it still gives its value through a resistor then, as a pull does.
    pub is_weak: bool,
    /// The input that is the same pin, if that is bidirectional.
    pub twin: Option<usize>,
    /// The inputs that the two expressions read.
    pub support: Vec<usize>,
}

/// How a bit of state is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StorageKind {
    /// When its clock rises.
    FlipFlop,
    /// While its clock is 1.
    Latch,
    /// The latch of a clock gate. No scan reaches it, so its state is unknown.
    ClockGate,
}

/// One bit of state.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Storage {
    /// Its name in the cell.
    pub name: String,
    /// How it is written.
    pub kind: StorageKind,
    /// Its clock, or a latch's enable.
    pub clock: Expr,
    /// The value that it takes.
    pub next: Expr,
    /// The same function as the circuit's hash has it, if that is another expression.
    pub hashed_next: Option<Expr>,
    /// When it is reset, whatever the clock does.
    pub clear: Option<Expr>,
    /// When it is set likewise.
    pub preset: Option<Expr>,
    /// Its state and its second output while it is both set and reset.
    pub when_both: [Logic; 2],
}

impl Storage {
    /// Storage with no set or reset. If it is given both, the reset wins.
    pub fn new(kind: StorageKind, clock: Expr, next: Expr) -> Self {
        let when_both = [Logic::Zero, Logic::One];
        Self { name: "state".to_owned(), kind, clock, next, hashed_next: None, clear: None, preset: None, when_both }
    }

    /// Each select with its level and the plain pin that it then passes, if its next state is a multiplexer with a
    /// plain pin on one side, and another pin on the other. An enable is none, since its other side is the state alone.
    pub fn scan_multiplexer(&self) -> Vec<(usize, bool, usize)> {
        let pins = self.next.pins();
        let passes = |select: usize, level: bool, data: usize| {
            let [low, high] = [Logic::Zero, Logic::One].map(|value| {
                let pin = |pin: usize| match pin {
                    _ if pin == select => Logic::from(level),
                    _ if pin == data => value,
                    _ => Logic::X,
                };
                self.next.evaluate(&pin, &|_| Logic::X)
            });
            low.contradicts(high)
        };
        // A multiplexer needs three pins. No scan cell has more than a dozen, and the search takes their square.
        const FEW: std::ops::RangeInclusive<usize> = 3..=12;
        if self.kind != StorageKind::FlipFlop || !FEW.contains(&pins.len()) {
            return Vec::new();
        }
        let selects = pins.iter().flat_map(|&select| [(select, false), (select, true)]);
        let ways = selects.flat_map(|(select, level)| pins.iter().map(move |&data| (select, level, data)));
        ways.filter(|&(select, level, data)| passes(select, level, data)).collect()
    }

    /// Its clock, next state, reset and set, as far as it has them.
    pub fn expressions(&self) -> impl Iterator<Item = &Expr> {
        [&self.clock, &self.next].into_iter().chain(self.controls())
    }

    /// Its reset and set, as far as it has them.
    pub fn controls(&self) -> impl Iterator<Item = &Expr> {
        self.clear.iter().chain(&self.preset)
    }

    /// The pins that any of its expressions reads.
    pub fn pins(&self) -> Vec<usize> {
        Expr::And(self.expressions().cloned().collect()).pins()
    }
}

/// What all instances of a cell have in common.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct CellType {
    /// Its name.
    pub name: String,
    /// Where its description comes from.
    pub provenance: Provenance,
    /// Its ports in order, with the supplies and the pins of a cell that has no output.
    pub ports: Vec<Port>,
    /// The names of the input bits.
    pub inputs: Vec<String>,
    /// The output bits.
    pub outputs: Vec<Output>,
    /// Its state.
    pub storage: Vec<Storage>,
    /// Whether its library says that it has a scan input.
    pub declares_scan: bool,
    /// Whether it is there for more than its logic: an isolation, level-shifting, always-on, pull, pad or macro cell.
    pub is_special: bool,
    /// Whether no instance of it may be removed, or replaced by another cell.
    pub dont_touch: bool,
    /// Whether it connects a port to the outside of the chip.
    pub is_pad: bool,
    /// Its area in millionths of its library's unit, or 0 if that gives none.
    pub area: u64,
}

impl CellType {
    /// The value of [`Self::area`] for one unit of the library.
    pub const AREA_UNIT: f64 = 1e6;

    /// The port that a connection by position means. Supplies are connected only by name.
    pub fn port_at(&self, position: usize) -> Option<&str> {
        let mut signals = self.ports.iter().filter(|port| !matches!(port.direction, Direction::Power(_)));
        signals.nth(position).map(|port| port.name.as_str())
    }

    /// A cell with no pins yet.
    pub fn new(name: &str, provenance: Provenance) -> Self {
        let (ports, inputs, outputs, storage) = Default::default();
        Self {
            name: name.to_owned(),
            provenance,
            ports,
            inputs,
            outputs,
            storage,
            declares_scan: false,
            is_special: false,
            dont_touch: false,
            is_pad: false,
            area: 0,
        }
    }

    /// A cell of which only the ports are known. Each output is X, and an inout may drive X.
    pub fn black_box(name: &str, ports: Vec<Port>) -> Self {
        let mut cell = Self::new(name, Provenance::BlackBox);
        for (direction, bit) in
            ports.iter().flat_map(|port| port.bit_names().into_iter().map(|bit| (port.direction, bit)))
        {
            let twin = (direction == Direction::Inout).then_some(cell.inputs.len());
            if matches!(direction, Direction::Output | Direction::Inout) {
                cell.add_output(&bit, Expr::Unknown, twin.map(|_| Expr::Unknown), twin);
            }
            if matches!(direction, Direction::Input | Direction::Inout) {
                cell.inputs.push(bit);
            }
        }
        Self { ports, ..cell }
    }

    /// The same cell, of which only the ports and the size are known.
    #[must_use]
    pub fn boxed(&self) -> Self {
        Self { is_pad: self.is_pad, area: self.area, ..Self::black_box(&self.name, self.ports.clone()) }
    }

    /// Adds a scalar input port, and gives its value.
    pub fn input(&mut self, name: &str) -> Expr {
        self.ports.push(Port::scalar(name, Direction::Input));
        self.inputs.push(name.to_owned());
        Expr::Pin(self.inputs.len() - 1)
    }

    /// Adds a scalar output port.
    pub fn output(&mut self, name: &str, function: Expr, off: Option<Expr>) {
        self.ports.push(Port::scalar(name, Direction::Output));
        self.add_output(name, function, off, None);
    }

    /// Adds an output bit of a port that is declared apart.
    pub fn add_output(&mut self, name: &str, function: Expr, off: Option<Expr>, twin: Option<usize>) -> &mut Output {
        let support = Expr::And([Some(&function), off.as_ref()].into_iter().flatten().cloned().collect()).pins();
        self.outputs.push(Output { name: name.to_owned(), function, off, is_weak: false, twin, support });
        self.outputs.last_mut().expect("one was just added")
    }

    /// Whether it has no logic: a filler, tap, capacitor or diode.
    pub fn is_physical(&self) -> bool {
        self.outputs.is_empty() && self.provenance != Provenance::BlackBox
    }

    /// Whether it is a library flip-flop with a scan input.
    pub fn is_scan_cell(&self) -> bool {
        self.provenance == Provenance::Library
            && self.storage.iter().any(|bit| {
                bit.kind != StorageKind::ClockGate && self.declares_scan || !bit.scan_multiplexer().is_empty()
            })
    }

    /// The inputs that a shift may use: the scan multiplexer's, or all if that cannot be told.
    pub fn scan_pins(&self) -> Vec<usize> {
        if !self.is_scan_cell() {
            return Vec::new();
        }
        let ways = self.storage.iter().flat_map(Storage::scan_multiplexer);
        let known: Vec<usize> = ways.flat_map(|(select, _, data)| [select, data]).collect();
        (0..self.inputs.len()).filter(|pin| known.is_empty() || known.contains(pin)).collect()
    }

    /// Whether all that it does is to drive outputs that follow from its inputs alone.
    pub fn is_plain_gate(&self) -> bool {
        let is_plain = |output: &Output| output.off.is_none() && !output.function.leaves().contains(&&Expr::Unknown);
        !self.is_special && self.storage.is_empty() && !self.outputs.is_empty() && self.outputs.iter().all(is_plain)
    }

    /// The inputs through which a full-scan test sees nothing although they matter, each with its role.
    pub fn unseen_pins(&self) -> Vec<(usize, Blocker)> {
        if self.provenance == Provenance::BlackBox {
            return (0..self.inputs.len()).map(|pin| (pin, Blocker::BlackBox)).collect();
        }
        let mut roles: Vec<(Option<&Expr>, Blocker)> = Vec::new();
        for storage in &self.storage {
            let gated = Some(&storage.next).filter(|_| storage.kind == StorageKind::ClockGate);
            roles.extend([(Some(&storage.clock), Blocker::Clock), (gated, Blocker::Clock)]);
            roles.extend([&storage.clear, &storage.preset].map(|control| (control.as_ref(), Blocker::Reset)));
        }
        roles.extend(self.outputs.iter().map(|output| (output.off.as_ref(), Blocker::Enable)));
        let pins = |(control, role): (Option<&Expr>, Blocker)| {
            control.map(Expr::pins).unwrap_or_default().into_iter().map(move |pin| (pin, role))
        };
        let unexplained = self.unread_pins().into_iter().map(|pin| (pin, Blocker::BlackBox));
        roles.into_iter().flat_map(pins).chain(unexplained).collect()
    }

    /// The inputs of a special cell that none of its functions reads, such as a pad's slew or pull control.
    fn unread_pins(&self) -> Vec<usize> {
        if !self.is_special {
            return Vec::new();
        }
        let mut is_read = vec![false; self.inputs.len()];
        let by_outputs = self.outputs.iter().flat_map(|output| output.support.iter().copied().chain(output.twin));
        by_outputs.chain(self.storage.iter().flat_map(Storage::pins)).for_each(|pin| is_read[pin] = true);
        (0..is_read.len()).filter(|&pin| !is_read[pin]).collect()
    }
}
