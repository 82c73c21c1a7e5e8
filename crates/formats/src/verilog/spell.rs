//! Names, expressions and processes as Verilog text.

use atpg_sat_netlist::{Direction, Expr, Logic, Output, Port, Storage, StorageKind};
use std::borrow::Cow;

/// The keywords that matter to the reader, sorted.
#[rustfmt::skip]
const KEYWORDS: &[&str] = &[
    "always", "always_comb", "always_ff", "always_latch", "and", "assign", "automatic", "begin", "buf", "bufif0",
    "bufif1", "case", "casex", "casez", "cmos", "deassign", "default", "defparam", "disable", "edge", "else", "end",
    "endcase", "endconfig", "endfunction", "endgenerate", "endmodule", "endprimitive", "endspecify", "endtable",
    "endtask", "event", "for", "force", "forever", "fork", "function", "generate", "genvar", "highz0", "highz1", "if",
    "ifnone", "import", "incdir", "initial", "inout", "input", "integer", "interface", "join", "liblist",
    "localparam", "logic", "macromodule", "module", "nand", "negedge", "nmos", "nor", "noshowcancelled", "not",
    "notif0", "notif1", "or", "output", "package", "parameter", "pmos", "posedge", "primitive", "priority", "pull0",
    "pull1", "pulldown", "pullup", "pulsestyle_ondetect", "pulsestyle_onevent", "rcmos", "real", "realtime", "reg",
    "release", "repeat", "rnmos", "rpmos", "rtran", "rtranif0", "rtranif1", "scalared", "showcancelled", "signed",
    "specify", "specparam", "strong0", "strong1", "supply0", "supply1", "table", "task", "time", "tran", "tranif0",
    "tranif1", "tri", "tri0", "tri1", "triand", "trior", "trireg", "typedef", "unique", "unsigned", "uwire", "var",
    "vectored", "wait", "wand", "weak0", "weak1", "while", "wire", "wor", "xnor", "xor",
];

const LONGEST_KEYWORD: usize = "pulsestyle_ondetect".len();

/// Whether the word has a meaning in Verilog, or starts a SystemVerilog statement.
pub(super) fn is_keyword(word: &str) -> bool {
    may_be_keyword(word) && KEYWORDS.binary_search(&word).is_ok()
}

/// Most names of cells, pins and nets fail this, and need no search.
fn may_be_keyword(word: &str) -> bool {
    word.len() <= LONGEST_KEYWORD && word.starts_with(|c: char| c.is_ascii_lowercase())
}

/// Whether an escaped name can hold this character, and get it past a preprocessor.
pub(crate) fn is_writable(c: char) -> bool {
    c.is_ascii_graphic() && !matches!(c, '`' | '"')
}

/// A name as an identifier.
pub(crate) fn identifier(name: &str) -> Cow<'_, str> {
    let is_simple =
        name.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_') && name.bytes().all(super::lexer::is_word);
    let is_reserved = is_keyword(name) || may_be_keyword(name) && RESERVED.binary_search(&name).is_ok();
    if is_simple && !is_reserved { name.into() } else { format!("\\{name} ").into() }
}

/// More keywords of Verilog and SystemVerilog, sorted. They may be names in what is read, and are escaped in what is written.
#[rustfmt::skip]
const RESERVED: &[&str] = &[
    "alias", "assert", "assume", "before", "bind", "bins", "bit", "break", "byte", "cell", "class", "config", "const",
    "context", "continue", "cover", "cross", "design", "dist", "do", "enum", "expect", "export", "extern", "final",
    "global", "ignore_bins", "include", "inside", "instance", "int", "large", "let", "library", "local", "matches",
    "medium", "new", "null", "packed", "program", "property", "pure", "rand", "ref", "return", "sequence", "shortint",
    "small", "solve", "static", "string", "strong", "struct", "super", "tagged", "this", "type", "union", "until",
    "use", "virtual", "void", "weak", "with", "within",
];

/// `input [3:0] a`, for a port under this identifier.
pub(crate) fn declaration(port: &Port, identifier: &str) -> String {
    let direction = match port.direction {
        Direction::Input | Direction::Power(_) => "input",
        Direction::Output => "output",
        Direction::Inout => "inout",
    };
    let span = port.span.map(|span| format!(" [{}:{}]", span.left, span.right)).unwrap_or_default();
    format!("{direction}{span} {identifier}")
}

/// Attributes, each with a space after it.
pub(super) fn attributes(all: &[String]) -> String {
    all.iter().map(|attribute| format!("(* {attribute} *) ")).collect()
}

pub(super) fn constant(value: Logic) -> String {
    format!("1'b{}", value.symbol().to_ascii_lowercase())
}

/// What the leaves of one cell's expressions are called.
pub(super) struct Leaves<'a> {
    pub(super) pins: &'a [String],
    /// Each storage's state, and its second output.
    pub(super) states: &'a [[String; 2]],
}

impl Leaves<'_> {
    pub(super) fn expression(&self, expr: &Expr) -> String {
        let operands: Vec<String> = expr.operands().iter().map(|operand| self.expression(operand)).collect();
        let joined = |operator: &str, empty: Logic| match &operands[..] {
            [] => constant(empty),
            [only] => only.clone(),
            several => format!("({})", several.join(operator)),
        };
        match *expr {
            Expr::Constant(value) => constant(value.into()),
            Expr::Unknown => constant(Logic::X),
            Expr::Pin(pin) => self.pins[pin].clone(),
            Expr::State(state) => self.states[state][0].clone(),
            Expr::InverseState(state) => self.states[state][1].clone(),
            Expr::Not(_) if operands[0].starts_with('~') => format!("~({})", operands[0]),
            Expr::Not(_) => format!("~{}", operands[0]),
            Expr::And(_) => joined(" & ", Logic::One),
            Expr::Or(_) => joined(" | ", Logic::Zero),
            Expr::Xor(_) => joined(" ^ ", Logic::Zero),
            Expr::Mux(_) => format!("({} ? {} : {})", operands[0], operands[1], operands[2]),
        }
    }

    /// The statements with which an output drives a net.
    pub(super) fn driver(&self, net: &str, output: &Output) -> Vec<String> {
        let value = self.expression(&output.function);
        // A black box's pin may be an input, so it gives way to any other driver.
        let is_weak = output.is_weak || output.off == Some(Expr::Unknown);
        let strong = match &output.off {
            Some(Expr::Unknown) => None,
            Some(Expr::Constant(true)) if is_weak => None,
            Some(off) => Some(format!("bufif0 ({net}, {value}, {});", self.expression(off))),
            None => Some(format!("assign {net} = {value};")),
        };
        strong.into_iter().chain(is_weak.then(|| format!("assign (weak0, weak1) {net} = {value};"))).collect()
    }

    /// The `always` block of some storage. `update` is its statement at the clock. `wire` names a
    /// condition that is more than a pin.
    pub(super) fn process(
        &self,
        storage: &Storage,
        state: &str,
        update: &str,
        mut wire: impl FnMut(String) -> String,
    ) -> String {
        let mut signal = |expr: &Expr| {
            expr.as_pin()
                .map_or_else(|| (wire(self.expression(expr)), true), |(pin, level)| (self.pins[pin].clone(), level))
        };
        let condition = |(name, level): &(String, bool)| format!("if ({}{name})", if *level { "" } else { "!" });
        let mut signals = vec![signal(&storage.clock)];
        let mut controls = [(&storage.clear, Logic::Zero), (&storage.preset, Logic::One)];
        controls.sort_by_key(|&(_, value)| value != storage.when_both[0]);
        let mut body = String::new();
        for (control, value) in controls.into_iter().filter_map(|(control, value)| Some((control.as_ref()?, value))) {
            let active = signal(control);
            body += &format!("{} {state} <= {}; else ", condition(&active), constant(value));
            signals.push(active);
        }
        if storage.kind == StorageKind::FlipFlop {
            let edges: Vec<String> = signals
                .iter()
                .map(|(name, rises)| format!("{} {name}", if *rises { "posedge" } else { "negedge" }))
                .collect();
            format!("always @({}) {body}{update}", edges.join(" or "))
        } else {
            format!("always @* {body}{} {update}", condition(&signals[0]))
        }
    }
}
