//! Reading `.bench`.

use crate::Source;
use atpg_sat_netlist::{CellKind, Design, DesignBuilder, NetId, Problem, TruthTable};

const FORMS: &str = "write `INPUT(a)`, `OUTPUT(y)` or `y = GATE(a, b)`, one on each line";
const GATES: &str = "use AND, NAND, OR, NOR, XOR, XNOR, NOT, BUF, MUX, LUT, DFF, VDD or VSS";
/// Nets that are constant unless the file drives them.
const SUPPLIES: [(&str, bool); 6] =
    [("vdd", true), ("VDD", true), ("gnd", false), ("GND", false), ("vss", false), ("VSS", false)];

/// Reads a design, or gives the errors of the file.
pub fn parse(source: &Source, name: &str) -> Result<Design, Vec<Problem>> {
    read(source, DesignBuilder::new(name, 0))
}

pub(crate) fn read(source: &Source, mut builder: DesignBuilder) -> Result<Design, Vec<Problem>> {
    builder.set_file(&source.name);
    let mut parser = Parser { builder, pins: Vec::new() };
    let mut problems = Vec::new();
    let mut statements = 0;
    for (number, line) in source.lines() {
        parser.builder.set_line(number);
        let mut cursor = Cursor(line);
        if cursor.is_at_end() {
            continue;
        }
        let parsed = parser.statement(&mut cursor);
        if let Err(problem) = parsed.and_then(|()| source.decoding.check_names(&line[..line.len() - cursor.0.len()])) {
            let is_foreign = statements == 0 && problem.code == "syntax";
            let problem =
                if source.ends_within(number) && problem.code == "syntax" && !line.contains(')') && statements > 0 {
                    Problem::error(
                        "cut-off",
                        format!("the file is cut off in the statement {}", Problem::quote(line)),
                        "copy the file again",
                    )
                } else if is_foreign {
                    Problem {
                        message: format!("this is not a .bench, BLIF, AIGER or Verilog netlist: {}", problem.message),
                        ..problem
                    }
                } else {
                    problem
                };
            problems.push(problem.at(number).in_file(&source.name));
            if is_foreign || problems.len() == Problem::MOST_LISTED {
                break;
            }
        }
        statements += 1;
        if parser.builder.is_too_large() {
            break;
        }
    }
    if !problems.is_empty() {
        return Err(problems);
    }
    for (name, value) in SUPPLIES {
        if let Some(net) = parser.builder.floating_net(name) {
            parser.builder.cell(CellKind::Constant(value), net, &[]);
        }
    }
    parser.builder.finish()
}

/// What is left of a line.
struct Cursor<'a>(&'a str);

/// The bytes that end a name.
static ENDS_NAME: [bool; 256] = {
    let mut table = [false; 256];
    let mut byte = 0;
    while byte < 256 {
        table[byte] = matches!(byte as u8, 0..=b' ' | b'(' | b')' | b',' | b'=' | b'#');
        byte += 1;
    }
    table
};

impl<'a> Cursor<'a> {
    fn is_at_end(&self) -> bool {
        matches!(self.0.as_bytes(), [] | [b'#', ..])
    }

    #[inline]
    fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.0.split_at(length);
        self.0 = rest.trim_ascii_start();
        taken
    }

    #[inline]
    fn accept(&mut self, symbol: u8) -> bool {
        let is_next = self.0.as_bytes().first() == Some(&symbol);
        if is_next {
            self.take(1);
        }
        is_next
    }

    #[inline]
    fn name(&mut self, what: &str) -> Result<&'a str, Problem> {
        match self.0.bytes().position(|byte| ENDS_NAME[usize::from(byte)]).unwrap_or(self.0.len()) {
            0 => Err(self.expected(what)),
            length => Ok(self.take(length)),
        }
    }

    #[cold]
    fn expected(&self, what: &str) -> Problem {
        let found = if self.is_at_end() { "the end of the line".to_owned() } else { Problem::quote(self.0) };
        Problem::error("syntax", format!("expected {what}, found {found}"), FORMS)
    }

    /// Reads `a, b)` after the opening parenthesis.
    #[inline]
    fn list(&mut self, mut each: impl FnMut(&'a str)) -> Result<(), Problem> {
        if self.accept(b')') {
            return Ok(());
        }
        loop {
            each(self.name("a net")?);
            if self.accept(b')') {
                return Ok(());
            }
            if !self.accept(b',') {
                return Err(self.expected("`,` or `)`"));
            }
        }
    }
}

/// A keyword in upper case, or nothing if the word is too long to be one.
fn keyword<'b>(word: &str, buffer: &'b mut [u8; 8]) -> &'b [u8] {
    let Some(upper) = buffer.get_mut(..word.len()) else { return &[] };
    upper.iter_mut().zip(word.bytes()).for_each(|(upper, byte)| *upper = byte.to_ascii_uppercase());
    upper
}

struct Parser {
    builder: DesignBuilder,
    pins: Vec<NetId>,
}

impl Parser {
    fn statement(&mut self, cursor: &mut Cursor) -> Result<(), Problem> {
        let line = Cursor(cursor.0);
        let first = cursor.name("a statement")?;
        if cursor.accept(b'=') {
            let output = self.builder.net(first);
            self.gate(output, cursor)?;
        } else {
            let declare = match keyword(first, &mut [0; 8]) {
                b"INPUT" | b"PINPUT" => DesignBuilder::input,
                b"OUTPUT" | b"POUTPUT" => DesignBuilder::output,
                _ => return Err(line.expected("a statement")),
            };
            if !cursor.accept(b'(') {
                return Err(cursor.expected("`(`"));
            }
            let net = self.builder.net(cursor.name("a net")?);
            declare(&mut self.builder, net);
            if !cursor.accept(b')') {
                return Err(cursor.expected("`)`"));
            }
        }
        if cursor.is_at_end() { Ok(()) } else { Err(cursor.expected("the end of the line")) }
    }

    fn gate(&mut self, output: NetId, cursor: &mut Cursor) -> Result<(), Problem> {
        let word = cursor.name("a gate")?;
        let kind = match keyword(word, &mut [0; 8]) {
            b"AND" => CellKind::And,
            b"NAND" => CellKind::Nand,
            b"OR" => CellKind::Or,
            b"NOR" => CellKind::Nor,
            b"XOR" => CellKind::Xor,
            b"XNOR" | b"NXOR" => CellKind::Xnor,
            b"NOT" | b"INV" => CellKind::Not,
            b"BUF" | b"BUFF" => CellKind::Buf,
            b"DFF" => CellKind::FlipFlop,
            b"VDD" => CellKind::Constant(true),
            b"VSS" | b"GND" => CellKind::Constant(false),
            b"MUX" => CellKind::Table(Box::new(TruthTable::mux())),
            b"MAJ" => CellKind::Table(Box::new(TruthTable::new(3, |row| row.count_ones() > 1))),
            b"LUT" => return self.lookup_table(output, cursor),
            b"DFFRSE" => return self.flip_flop_with_controls(output, cursor),
            _ if cursor.is_at_end() => return Err(Cursor(word).expected("a gate with its inputs")),
            _ => {
                return Err(Problem::error(
                    "unknown-gate",
                    format!("{} is not a known gate", Problem::quote(word)),
                    GATES,
                ));
            }
        };
        self.pins.clear();
        if !(matches!(kind, CellKind::Constant(_)) && cursor.is_at_end()) {
            self.inputs(cursor)?;
        }
        self.builder.cell(kind, output, &self.pins);
        Ok(())
    }

    fn inputs(&mut self, cursor: &mut Cursor) -> Result<(), Problem> {
        if !cursor.accept(b'(') {
            return Err(cursor.expected("`(`"));
        }
        self.pins.clear();
        cursor.list(|name| self.pins.push(self.builder.net(name)))
    }

    /// `LUT 0x8 (a, b)`: bit `n` of the number is the output for row `n`.
    fn lookup_table(&mut self, output: NetId, cursor: &mut Cursor) -> Result<(), Problem> {
        let number = cursor.name("a truth table such as `0x8`")?;
        self.inputs(cursor)?;
        let bad = |cause: String| {
            Problem::error(
                "bad-table",
                format!("the truth table {} {cause}", Problem::quote(number)),
                "write one bit for each row, as in `LUT 0x8 (a, b)`",
            )
        };
        let digits = number.strip_prefix("0x").or(number.strip_prefix("0X")).filter(|digits| !digits.is_empty());
        let digits: Option<Vec<u32>> =
            digits.and_then(|digits| digits.chars().rev().map(|digit| digit.to_digit(16)).collect());
        let digits = digits.ok_or_else(|| bad("is not a hexadecimal number that starts with `0x`".to_owned()))?;
        let inputs = self.pins.len();
        if inputs > TruthTable::MAX_INPUTS {
            let message = format!("the LUT has {inputs} inputs, and the limit is {}", TruthTable::MAX_INPUTS);
            return Err(Problem::error("limit", message, "map the design to smaller tables"));
        }
        let bit = |row: usize| digits.get(row / 4).is_some_and(|digit| digit >> (row % 4) & 1 == 1);
        if (1 << inputs..4 * digits.len()).any(bit) {
            return Err(bad(format!("has more than the {} rows of its {inputs} inputs", 1 << inputs)));
        }
        self.builder.cell(CellKind::Table(Box::new(TruthTable::new(inputs, bit))), output, &self.pins);
        Ok(())
    }

    /// ABC writes a plain flip-flop as `DFFRSE(d, gnd, gnd, gnd, gnd)`. quaigh writes `DFFRSE(d, reset, gnd, enable)`, whose
    /// reset is synchronous and comes before the enable.
    fn flip_flop_with_controls(&mut self, output: NetId, cursor: &mut Cursor) -> Result<(), Problem> {
        if !cursor.accept(b'(') {
            return Err(cursor.expected("`(`"));
        }
        let mut names = Vec::new();
        cursor.list(|name| names.push(name))?;
        let data = match names[..] {
            [data, "gnd", "gnd", "gnd", "gnd"] | [data, "gnd", "gnd", "vdd"] => self.builder.net(data),
            [data, reset, "gnd", enable] => {
                let [data, reset, enable] = [data, reset, enable].map(|name| self.builder.net(name));
                let next = self.builder.new_net(&format!("{}$next", self.builder.net_name(output)));
                let takes = |row: usize| row & 1 == 0 && row & if row & 2 != 0 { 4 } else { 8 } != 0;
                self.builder.cell(
                    CellKind::Table(Box::new(TruthTable::new(4, takes))),
                    next,
                    &[reset, enable, data, output],
                );
                next
            }
            _ => {
                let message = "a DFFRSE is read only as `(d, gnd, gnd, gnd, gnd)` or `(d, reset, gnd, enable)`";
                return Err(Problem::error(
                    "unknown-gate",
                    message,
                    "write a DFF, with its set, reset and enable as gates",
                ));
            }
        };
        self.builder.cell(CellKind::FlipFlop, output, &[data]);
        Ok(())
    }
}
