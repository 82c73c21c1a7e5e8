//! BSDL, which describes a test access port to the tools that use it.

use atpg_sat_netlist::Design;
use atpg_sat_netlist::tap::{AccessPort, BoundaryCell, CAPTURED, INSTRUCTION_BITS, Instruction, TapPins};
use foldhash::{HashMap, HashSet};
use std::io::{self, Write};

pub(crate) const OPENING: &str = "-- A test access port, written by atpg-sat.";
/// The words of VHDL and of BSDL that a port is at all likely to be named by, and cannot be.
const RESERVED: &str = "abs access after alias all and array assert attribute begin bidir bit block body both boundary buffer bus \
    bypass cap captures case clamp clock component configuration constant control controlr disconnect downto else elsif end entity \
    exit extest file for function generate generic group guarded highz idcode if in inertial inout input internal intest is keeper \
    label library linkage literal loop low map mod nand new next nor not null of on one open or others out output2 output3 package \
    pi pin_map po port preload procedure process pull0 pull1 pure range record register reject rem report return rol ror runbist \
    sample select severity shared signal sla sll sra srl string subtype then to transport true type units until upd use usercode \
    variable wait weak0 weak1 when while with x xnor xor z zero";
const INSTRUCTIONS: [(&str, Instruction); 7] = [
    ("BYPASS", Instruction::Bypass),
    ("EXTEST", Instruction::Extest),
    ("SAMPLE", Instruction::Sample),
    ("PRELOAD", Instruction::Sample),
    ("IDCODE", Instruction::Idcode),
    ("SCAN", Instruction::Scan),
    ("LOCKED_SCAN", Instruction::LockedScan),
];

/// Identifiers of VHDL, in which case does not count.
struct Identifiers(HashSet<String>);

impl Identifiers {
    fn fresh(&mut self, name: &str) -> String {
        let words: Vec<&str> =
            name.split(|c: char| !c.is_ascii_alphanumeric()).filter(|word| !word.is_empty()).collect();
        let plain = words.join("_");
        let plain = if plain.starts_with(|c: char| c.is_ascii_alphabetic()) { plain } else { format!("p{plain}") };
        let numbered = (1..).map(|number| format!("{plain}_{number}"));
        [plain.clone()]
            .into_iter()
            .chain(numbered)
            .find(|name| self.0.insert(name.to_ascii_lowercase()))
            .expect("numbers do not end")
    }
}

/// A text as the string of an attribute, with a line for each item.
fn listed(items: impl Iterator<Item = String>) -> String {
    format!("\n    \"{}\"", items.collect::<Vec<String>>().join(", \" &\n    \""))
}

/// The ports as they are declared.
#[derive(Default)]
struct Ports {
    declarations: Vec<String>,
    /// Each one's package pins.
    pin_map: Vec<String>,
    /// What each bit is called.
    bits: HashMap<String, String>,
}

impl Ports {
    /// A vector whose bits differ in their use is split into them.
    fn new(design: &Design, tap: &AccessPort, identifiers: &mut Identifiers) -> Self {
        let TapPins { tck, tms, tdi, tdo, trst } = &tap.pins;
        let mut modes: HashMap<&str, &str> = [(tck, "in"), (tms, "in"), (tdi, "in"), (tdo, "out"), (trst, "in")]
            .map(|(pin, mode)| (pin.as_str(), mode))
            .into_iter()
            .collect();
        for (cell, port) in &tap.boundary {
            let mode = match cell {
                BoundaryCell::Input => "in",
                BoundaryCell::Output => "buffer",
                BoundaryCell::ThreeState(_) => "out",
                BoundaryCell::Control(_) => continue,
            };
            modes.entry(port).and_modify(|other| *other = "inout").or_insert(mode);
        }
        let (mode, mut this) = (|bit: &String| modes.get(bit.as_str()).copied().unwrap_or("linkage"), Self::default());
        for (port, _) in design.declared_ports() {
            let bits = port.bit_names();
            let is_even =
                bits.iter().all(|bit| mode(bit) == mode(&bits[0]) && ![tck, tms, tdi, tdo, trst].contains(&bit));
            if let Some(span) = port.span.filter(|span| is_even && span.left.min(span.right) >= 0) {
                let (name, way) = (identifiers.fresh(&port.name), if span.left < span.right { "to" } else { "downto" });
                this.declarations.push(format!(
                    "{name} : {} bit_vector({} {way} {})",
                    mode(&bits[0]),
                    span.left,
                    span.right
                ));
                let numbers: Vec<String> = (1..=bits.len()).map(|bit| (this.bits.len() + bit).to_string()).collect();
                this.pin_map.push(format!("{name} : ({})", numbers.join(", ")));
                this.bits.extend(
                    bits.into_iter()
                        .rev()
                        .enumerate()
                        .map(|(offset, bit)| (bit, format!("{name}({})", span.index(offset)))),
                );
                continue;
            }
            for bit in bits {
                let name = identifiers.fresh(&bit);
                this.declarations.push(format!("{name} : {} bit", mode(&bit)));
                this.pin_map.push(format!("{name} : {}", this.bits.len() + 1));
                this.bits.insert(bit, name);
            }
        }
        this
    }
}

/// Writes the description of a design's port. Its scan chain has `chain_length` cells, and TCK has a period in picoseconds.
pub fn write(
    out: &mut dyn Write,
    design: &Design,
    tap: &AccessPort,
    chain_length: usize,
    period: u64,
) -> io::Result<()> {
    let mut identifiers = Identifiers(RESERVED.split_whitespace().map(str::to_owned).collect());
    let ports = Ports::new(design, tap, &mut identifiers);
    let (entity, pins) =
        (identifiers.fresh(design.module().unwrap_or(design.name())), tap.pins.map(|pin| ports.bits[pin].clone()));
    let cell = |(number, (cell, port)): (usize, &(BoundaryCell, String))| match (*cell, &ports.bits[port]) {
        (BoundaryCell::Input, port) => format!("{number} (BC_4, {port}, input, X)"),
        (BoundaryCell::Output, port) => format!("{number} (BC_1, {port}, output2, X)"),
        (BoundaryCell::ThreeState(off), port) => {
            format!("{number} (BC_1, {port}, output3, X, {}, {}, Z)", number + 1, u8::from(off))
        }
        (BoundaryCell::Control(off), _) => format!("{number} (BC_1, *, control, {})", u8::from(off)),
    };
    let opcode =
        |(name, instruction): (&str, Instruction)| format!("{name} ({:0INSTRUCTION_BITS$b})", instruction as u8);
    let of_entity =
        |name: &str, value: String| format!("attribute {name} of {entity} : entity is {value};").replace(" \n", "\n");
    let of_pin =
        |name: &str, pin: &String, value: &str| format!("attribute TAP_SCAN_{name} of {pin} : signal is {value};");
    let statements = [
        "generic (PHYSICAL_PIN_MAP : string := \"UNPACKAGED\");".to_owned(),
        format!("port (\n    {}\n  );", ports.declarations.join(";\n    ")),
        "use STD_1149_1_2001.all;".to_owned(),
        of_entity("COMPONENT_CONFORMANCE", "\"STD_1149_1_2001\"".to_owned()),
        of_entity("PIN_MAP", "PHYSICAL_PIN_MAP".to_owned()),
        "-- The pins are numbered in the order of the ports. Put the numbers of your package in their place."
            .to_owned(),
        format!("constant UNPACKAGED : PIN_MAP_STRING :={};", listed(ports.pin_map.iter().cloned())),
        of_pin("IN", &pins.tdi, "true"),
        of_pin("MODE", &pins.tms, "true"),
        of_pin("OUT", &pins.tdo, "true"),
        of_pin("CLOCK", &pins.tck, &format!("({:.1}e6, BOTH)", 1e6 / period as f64)),
        of_pin("RESET", &pins.trst, "true"),
        of_entity("INSTRUCTION_LENGTH", INSTRUCTION_BITS.to_string()),
        of_entity("INSTRUCTION_OPCODE", listed(INSTRUCTIONS.into_iter().map(opcode))),
        of_entity("INSTRUCTION_CAPTURE", format!("\"{CAPTURED:0INSTRUCTION_BITS$b}\"")),
        of_entity("INSTRUCTION_PRIVATE", "\"SCAN, LOCKED_SCAN\"".to_owned()),
        of_entity("IDCODE_REGISTER", format!("\"{:032b}\"", tap.idcode)),
        of_entity("REGISTER_ACCESS", format!("\"SCAN_CHAIN[{chain_length}] (SCAN, LOCKED_SCAN)\"")),
        of_entity("BOUNDARY_LENGTH", tap.boundary.len().to_string()),
        of_entity("BOUNDARY_REGISTER", listed(tap.boundary.iter().enumerate().map(cell))),
    ];
    writeln!(out, "{OPENING}\nentity {entity} is\n  {}\nend {entity};", statements.join("\n  "))
}
