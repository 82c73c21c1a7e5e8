//! Hashes that tie a stored file to its circuit and set-up.
//!
//! Users keep these in their files, so the definition in `docs/formats.md` never changes.

use crate::{
    CellId, CellKind, CellType, Design, Endpoint, Exception, Expr, Fingerprint, NetId, PinConstraint, Procedure,
    Protocol, Setup, StorageKind, ThroughPoint,
};
use foldhash::{HashMap, HashSet};
use std::borrow::Cow;
use std::sync::Arc;
use twox_hash::XxHash3_128;

/// The hash of one record. No UTF-8 text holds the separator, so no field can pass for two.
fn record<'a>(buffer: &mut Vec<u8>, keyword: &str, fields: impl IntoIterator<Item = &'a str>) -> u128 {
    buffer.clear();
    buffer.extend(keyword.as_bytes());
    for field in fields {
        buffer.push(0xff);
        buffer.extend(field.as_bytes());
    }
    XxHash3_128::oneshot(buffer)
}

impl Setup {
    /// A hash of the scan mode, the held ports and any named clocks, or of all that is said about the chains but their
    /// timing; and of the timing exceptions.
    pub fn fingerprint(&self, design: &Design) -> Fingerprint {
        let exceptions = self.exceptions.all().iter().map(|exception| hash_exception(design, exception));
        Fingerprint(exceptions.fold(self.hash_procedure(design).0, u128::wrapping_add))
    }

    fn hash_procedure(&self, design: &Design) -> Fingerprint {
        if let Procedure::Chains(protocol) = self.procedure() {
            return hash_protocol(design, protocol);
        }
        let holds = self.holds(design).map(|(name, value)| record(&mut Vec::new(), "HOLD", [name, digit(value)]));
        let named =
            self.clocking().filter(|clocking| clocking.chooses_pulses).into_iter().flat_map(|named| &named.clocks);
        let clocks =
            named.map(|&(input, off)| record(&mut Vec::new(), "CLOCK", [design.input_name(input), digit(off)]));
        Fingerprint(
            holds.chain(clocks).fold(record(&mut Vec::new(), &format!("scan={}", self.scan()), []), u128::wrapping_add),
        )
    }
}

fn hash_exception(design: &Design, Exception { from, through, to }: &Exception) -> u128 {
    let named = |keyword: &str, name: &str| record(&mut Vec::new(), keyword, [name]);
    let pin = |keyword: &str, cell: CellId, pin: usize| {
        record(&mut Vec::new(), keyword, [&*design.cell_name(cell), &design.input_pin_name(cell, pin)])
    };
    let from = from.iter().map(|&net| named("FROM", design.net_name(net)));
    let through = through.iter().map(|&point| match point {
        ThroughPoint::Net(net) => named("THROUGH", design.net_name(net)),
        ThroughPoint::Pin(cell, position) => pin("THROUGH", cell, position),
    });
    let to = to.iter().map(|&end| match end {
        Endpoint::Output(output) => named("TO", design.output_name(output)),
        Endpoint::Pin(cell, position) => pin("TO", cell, position),
    });
    named("EXCEPTION", &Fingerprint(from.chain(through).chain(to).fold(0, u128::wrapping_add)).to_string())
}

fn hash_protocol(design: &Design, protocol: &Protocol) -> Fingerprint {
    let mut sum = record(&mut Vec::new(), "scan=chains", []);
    let mut add = |keyword: &str, fields: &[&str]| {
        sum = sum.wrapping_add(record(&mut Vec::new(), keyword, fields.iter().copied()));
    };
    for (input, &constraint) in protocol.pin_constraints.iter().enumerate() {
        let name = design.input_name(input);
        match constraint {
            PinConstraint::Data { shift, capture } => {
                shift.inspect(|value| add("SHIFT", &[name, &value.symbol().to_string()]));
                capture.inspect(|&value| add("CAPTURE", &[name, digit(value)]));
            }
            PinConstraint::Clock(off) => add("CLOCK", &[name, digit(off)]),
            PinConstraint::Reset(off) => add("RESET", &[name, digit(off)]),
            PinConstraint::Held(value) => add("HOLD", &[name, digit(value)]),
            PinConstraint::Unknown => add("UNKNOWN", &[name]),
        }
    }
    for chain in &protocol.chains {
        add("CHAIN", &[design.input_name(chain.input), design.output_name(chain.output)]);
    }
    protocol.mask.iter().for_each(|&output| add("MASK", &[design.output_name(output)]));
    protocol.masked_cells.iter().for_each(|&register| add("MASK-CELL", &[&design.registers()[register].name]));
    for (cycle, changes) in protocol.init.iter().enumerate() {
        for &(input, applied) in changes {
            add("INIT", &[&cycle.to_string(), design.input_name(input), &applied.symbol().to_string()]);
        }
    }
    Fingerprint(sum)
}

fn digit(value: bool) -> &'static str {
    if value { "1" } else { "0" }
}

fn spell(expr: &Expr) -> String {
    let operator = match expr {
        Expr::Constant(value) => return digit(*value).to_owned(),
        Expr::Unknown => return "x".to_owned(),
        Expr::Pin(pin) => return format!("p{pin}"),
        Expr::State(state) => return format!("s{state}"),
        Expr::InverseState(state) => return format!("n{state}"),
        Expr::Not(_) => '!',
        Expr::And(_) => '&',
        Expr::Or(_) => '|',
        Expr::Xor(_) => '^',
        Expr::Mux(_) => '?',
    };
    format!("{operator}({})", expr.operands().iter().map(spell).collect::<Vec<String>>().join(","))
}

fn hash_type(cell: &CellType) -> String {
    let optional = |expr: &Option<Expr>| expr.as_ref().map(spell).unwrap_or_default();
    let mut fields = cell.inputs.clone();
    for output in &cell.outputs {
        fields.extend([output.name.clone(), spell(&output.function), optional(&output.off)]);
        fields.extend(output.is_weak.then(|| "weak".to_owned()));
    }
    for storage in &cell.storage {
        let kind = match storage.kind {
            StorageKind::FlipFlop => "ff",
            StorageKind::Latch => "latch",
            StorageKind::ClockGate => "gate",
        };
        fields.extend([
            kind.to_owned(),
            spell(&storage.clock),
            spell(storage.hashed_next.as_ref().unwrap_or(&storage.next)),
        ]);
        fields.extend([optional(&storage.clear), optional(&storage.preset)]);
    }
    Fingerprint(record(&mut Vec::new(), "TYPE", fields.iter().map(String::as_str))).to_string()
}

impl Design {
    /// A hash of the ports, cells and names. The order and spelling of statements do not count.
    pub fn fingerprint(&self) -> Fingerprint {
        *self.fingerprint.get_or_init(|| self.hash_records())
    }

    fn hash_records(&self) -> Fingerprint {
        let (mut sum, mut buffer) = (0_u128, Vec::new());
        let mut add = |keyword: &str, fields: &[&str], nets: [&[NetId]; 2]| {
            let names = nets.into_iter().flatten().map(|&net| self.net_name(net));
            sum = sum.wrapping_add(record(&mut buffer, keyword, fields.iter().copied().chain(names)));
        };
        for &net in self.inputs() {
            add("INPUT", &[], [&[net], &[]]);
        }
        let ports: HashSet<(&String, NetId)> = self.output_names.iter().zip(self.outputs.iter().copied()).collect();
        for (name, net) in ports {
            add("OUTPUT", &[name], [if name == self.net_name(net) { &[] } else { std::slice::from_ref(&net) }, &[]]);
        }
        let mut types: HashMap<*const CellType, String> = HashMap::default();
        for (id, cell) in self
            .cells
            .iter_enumerated()
            .filter(|(id, _)| !self.cell_outputs(*id).is_empty() || !self.cell_inputs(*id).is_empty())
        {
            let keyword: Cow<str> = match &cell.kind {
                CellKind::Table(table) => {
                    table.rows().iter().fold("LUT".to_owned(), |text, &row| text + digit(row)).into()
                }
                CellKind::Typed(typed) => {
                    types.entry(Arc::as_ptr(typed)).or_insert_with(|| hash_type(typed)).as_str().into()
                }
                kind => kind.name().into(),
            };
            let path = cell.instance.map(|instance| self.instances.get(instance));
            add(&keyword, path.as_slice(), [self.cell_outputs(id), self.cell_inputs(id)]);
            for pin in (0..cell.pins.len()).filter(|&pin| self.is_cut(id, pin)) {
                add("CUT", &[&self.cell_name(id), &pin.to_string()], [&[], &[]]);
            }
        }
        Fingerprint(sum)
    }
}
