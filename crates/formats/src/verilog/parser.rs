//! Parsing modules.

use super::compile::compile;
use super::lexer::Kind;
use super::reader::Reader;
use super::spell::is_keyword;
use super::syntax::{Connection, Expr, STRONG, Statement, Strength, Strengths};
use crate::Source;
use crate::hierarchy::{Body, MarkedConnection, Markup, Module, Template, marks_black_box};

use crate::logic::Udp;
use crate::remedies::{not_gate_level, not_synthesizable, unread_keyword};
use atpg_sat_netlist::{Direction, Problem, Span};
use std::rc::Rc;

#[rustfmt::skip]
const PRIMITIVES: [&str; 16] = [
    "and", "nand", "or", "nor", "xor", "xnor", "buf", "not", "bufif0", "bufif1", "notif0", "notif1", "pullup", "pulldown",
    "tran", "rtran",
];
#[rustfmt::skip]
const NET_TYPES: [&str; 14] = [
    "wire", "reg", "logic", "tri", "uwire", "var", "supply0", "supply1", "tri0", "tri1", "wand", "wor", "triand", "trior",
];

/// What a declaration says of each of its names.
#[derive(Default)]
struct Declaration<'a> {
    direction: Option<Direction>,
    net_type: &'a str,
    strengths: Option<Strengths>,
    is_signed: bool,
    span: Option<Span>,
    /// The text of that, if it is a port's and reads a parameter.
    range: Option<Template>,
    attributes: Vec<String>,
}

/// Whether a problem ends the file, and not only its module.
fn is_fatal(problem: &Problem) -> bool {
    matches!(problem.code, "limit" | "cut-off" | "directive" | "unreadable" | "encoding")
}

/// Few statements have any markup, and those of one list share it.
fn shared(markup: Markup) -> Option<Rc<Markup>> {
    (!markup.attributes.is_empty() || !markup.overrides.is_empty()).then(|| Rc::new(markup))
}

impl<'a> Reader<'a> {
    /// Adds a file's modules.
    pub(crate) fn read(&mut self, source: &'a Source, modules: &mut Vec<Module<'a>>) -> Result<(), Problem> {
        self.tokens.open(source);
        self.modules(modules).map_err(|problem| self.place(problem))
    }

    fn modules(&mut self, modules: &mut Vec<Module<'a>>) -> Result<(), Problem> {
        self.advance()?;
        while self.token.kind != Kind::End {
            if self.accept(";")? {
                continue;
            }
            let end = match () {
                () if self.is("module") || self.is("macromodule") => "endmodule",
                () if self.is("primitive") => "endprimitive",
                () if self.token.kind == Kind::Word && is_keyword(self.token.text) => {
                    return Err(unread_keyword(self.token.text, " outside a module"));
                }
                () => return Err(self.expected("`module`")),
            };
            modules.push(self.module(end)?);
        }
        Ok(())
    }

    fn module(&mut self, end: &str) -> Result<Module<'a>, Problem> {
        let (attributes, file, line) = (self.tokens.attributes(), self.tokens.lexer.file, self.line);
        let is_cell = self.tokens.defines_cells;
        self.advance()?;
        let mut module = Module::new(self.name("the module's name")?, file, line);
        module.is_cell = is_cell;
        let header = self.header();
        let is_in_body = header.is_ok();
        let parsed = header.and_then(|()| self.items(&mut module, end)).map_err(|problem| self.place(problem));
        if let Err(problem) = parsed {
            if is_fatal(&problem) {
                return Err(problem);
            }
            if !is_in_body {
                self.skip_to(&[";", end, "module"])?;
            }
            self.skip_body(end)?;
            module.body = Body::Refused(problem);
        }
        if self.accept(end)? && self.accept(":")? {
            self.advance()?;
        }
        if marks_black_box(&attributes) {
            module.body = Body::Hidden;
        }
        module.attributes = attributes;
        compile(std::mem::take(&mut self.draft), module, &mut self.size)
    }

    /// Skips the rest of a module that cannot be read. It may yet be a black box, which needs its parameters.
    fn skip_body(&mut self, end: &str) -> Result<(), Problem> {
        loop {
            self.open_parentheses = 0;
            self.skip_to(&[end, "module", "parameter"])?;
            if !self.is("parameter") {
                return Ok(());
            }
            match self.parameters(";") {
                Err(problem) if is_fatal(&problem) => return Err(problem),
                _ => {}
            }
        }
    }

    fn header(&mut self) -> Result<(), Problem> {
        if self.accept("#")? {
            self.expect("(")?;
            self.parameters(")")?;
        }
        if self.accept("(")? {
            let mut declaration = Declaration::default();
            while !self.accept(")")? {
                if self.direction().is_some() {
                    declaration = self.declaration()?;
                }
                let attributes = self.tokens.attributes();
                let wire =
                    if declaration.direction.is_some() { self.declare(&declaration)? } else { self.listed_port()? };
                self.draft.mark_up(&Expr::Wire(wire), &attributes);
                self.draft.ports.push(wire);
                if !self.is(")") {
                    self.expect(",")?;
                }
            }
        }
        self.expect(";")
    }

    fn direction(&self) -> Option<Direction> {
        let directions = [("input", Direction::Input), ("output", Direction::Output), ("inout", Direction::Inout)];
        directions.into_iter().find(|(word, _)| self.is(word)).map(|(_, direction)| direction)
    }

    fn declaration(&mut self) -> Result<Declaration<'a>, Problem> {
        let (direction, attributes) = (self.direction(), self.tokens.attributes());
        let mut declaration = Declaration { direction, attributes, ..Declaration::default() };
        if declaration.direction.is_some() {
            self.advance()?;
        }
        while NET_TYPES.iter().any(|word| self.is(word)) {
            declaration.net_type = self.advance()?.text;
        }
        if self.is("(") {
            declaration.strengths = Some(self.strengths()?);
        }
        let _ = self.accept("scalared")? || self.accept("vectored")?;
        declaration.is_signed = self.accept("signed")?;
        if direction.is_some() && !self.draft.parameters.is_empty() {
            let (span, range) = self.transcribe(Self::span)?;
            (declaration.span, declaration.range) = (span, Some(range).filter(Template::reads_parameters));
        } else {
            declaration.span = self.span()?;
        }
        self.overrides()?;
        Ok(declaration)
    }

    /// Reads one name of a declaration.
    fn declare(&mut self, declaration: &Declaration<'a>) -> Result<usize, Problem> {
        let (line, name) = (self.line, self.name("a name")?);
        if self.is("[") {
            return Err(not_gate_level("a memory"));
        }
        let position = self.draft.wire(name, line);
        let wire = &mut self.draft.wires[position];
        let conflicts = |a: Option<Span>, b: Option<Span>| a.is_some() && b.is_some() && a != b;
        if conflicts(wire.span, declaration.span)
            || wire.direction.zip(declaration.direction).is_some_and(|(a, b)| a != b)
        {
            let message = format!("{} is declared again, with another range or direction", Problem::quote(name));
            return Err(Problem::error("duplicate", message, format!("make it agree with line {}", wire.line)));
        }
        if wire.direction.is_none() {
            wire.line = line;
        }
        (wire.span, wire.direction) = (wire.span.or(declaration.span), wire.direction.or(declaration.direction));
        wire.is_signed |= declaration.is_signed;
        let target = Expr::Wire(position);
        self.draft.mark_up(&target, &declaration.attributes);
        self.draft.ranges.extend(declaration.range.clone().map(|range| (position, range)));
        if let "tri0" | "tri1" | "wand" | "wor" | "triand" | "trior" = declaration.net_type {
            self.draft.resolved.push((position, line, declaration.net_type));
        }
        let statement = match declaration.net_type {
            "supply0" | "supply1" => {
                self.draft.supplies.push((position, line, declaration.net_type == "supply1"));
                return Ok(position);
            }
            _ if !self.accept("=")? => return Ok(position),
            "reg" | "logic" | "var" => Statement::Initial(target, self.expression()?),
            _ => Statement::Assign(target, self.expression()?, declaration.strengths.unwrap_or(STRONG)),
        };
        self.draft.statements.push((line, statement));
        Ok(position)
    }

    /// Reads items that are separated by commas and end with a semicolon.
    fn list(&mut self, mut item: impl FnMut(&mut Self) -> Result<(), Problem>) -> Result<(), Problem> {
        item(self)?;
        while self.accept(",")? {
            item(self)?;
        }
        self.expect(";")
    }

    fn items(&mut self, module: &mut Module<'a>, end: &str) -> Result<(), Problem> {
        while !self.is(end) {
            let (line, word) = (self.line, if self.token.kind == Kind::Word { self.token.text } else { "" });
            match word {
                _ if self.accept(";")? => {}
                _ if !is_keyword(word) || PRIMITIVES.contains(&word) => self.instances(PRIMITIVES.contains(&word))?,
                _ if self.direction().is_some() || NET_TYPES.contains(&word) => {
                    let declaration = self.declaration()?;
                    self.list(|reader| reader.declare(&declaration).map(|_| ()))?;
                }
                "assign" => {
                    // Simulators take no attribute on an `assign`, so its wires get them.
                    let attributes = self.tokens.attributes();
                    self.advance()?;
                    let strengths = self.strengths()?;
                    self.overrides()?;
                    self.list(|reader| {
                        let (line, target) = (reader.line, reader.operand()?);
                        reader.draft.mark_up(&target, &attributes);
                        reader.expect("=")?;
                        let statement = Statement::Assign(target, reader.expression()?, strengths);
                        reader.draft.statements.push((line, statement));
                        Ok(())
                    })?;
                }
                "always" | "always_ff" | "always_latch" => {
                    let markup = shared(Markup { attributes: self.tokens.attributes(), ..Markup::default() });
                    self.advance()?;
                    let statement = Statement::Always(self.edges()?, self.action()?, markup);
                    self.draft.statements.push((line, statement));
                }
                "initial" => self.initial()?,
                "parameter" | "localparam" => self.parameters(";")?,
                "defparam" => self.advance().and_then(|_| self.list(|reader| reader.defparam(module.name)))?,
                "specify" => {
                    module.has_timing = true;
                    self.specify()?;
                }
                "specparam" => self.skip_to(&[";"])?,
                "table" if end == "endprimitive" => module.body = Body::Table(self.table()?),
                "module" => return Err(self.expected("`endmodule`")),
                _ => return Err(unread_keyword(word, "")),
            }
        }
        Ok(())
    }

    /// A row's symbols need no spaces between them, so its tokens are put together again.
    fn table(&mut self) -> Result<Udp, Problem> {
        let (mut table, mut row) = (Udp::default(), String::new());
        self.advance()?;
        while !(row.is_empty() && self.accept("endtable")?) {
            if self.is(";") {
                table.add_row(&std::mem::take(&mut row))?;
            } else if self.token.kind == Kind::End || self.is("endtable") || self.is("endprimitive") {
                return Err(self.expected("the rest of a row, and `;`"));
            } else {
                row.push_str(self.token.text);
            }
            self.advance()?;
        }
        Ok(table)
    }

    fn instances(&mut self, is_primitive: bool) -> Result<(), Problem> {
        let attributes = self.tokens.attributes();
        let of = self.name("a declaration, an instance or an assignment")?;
        let mut strengths = if is_primitive && of.starts_with("pull") { [Strength::Weak; 2] } else { STRONG };
        // A parenthesis opens the strengths, or else the pins of an instance that has no name.
        let mut open_at = Some(self.line).filter(|_| self.is("("));
        if self.accept("(")? && self.strength().is_some() {
            (strengths, open_at) = (self.strength_list(strengths)?, None);
        }
        if !is_primitive && strengths != STRONG {
            return Err(not_synthesizable("a user-defined primitive that drives weakly"));
        }
        // A primitive's are delays, which mean nothing without the file's time scale.
        let overrides = Some(self.overrides()?).filter(|_| !is_primitive).unwrap_or_default();
        let markup = shared(Markup { attributes, ..overrides });
        self.list(|reader| {
            let (line, mut name, mut span) = (open_at.unwrap_or(reader.line), None, None);
            if open_at.take().is_none() && !reader.accept("(")? {
                (name, span) = (Some(reader.name("the instance's name")?), reader.span()?);
                reader.expect("(")?;
            }
            let (connections, marked) = reader.connections()?;
            let mut markup = markup.clone();
            if !marked.is_empty() {
                Rc::make_mut(markup.get_or_insert_default()).connections = marked;
            }
            let statement = Statement::Instance { of, is_primitive, strengths, name, span, connections, markup };
            reader.draft.statements.push((line, statement));
            Ok(())
        })
    }

    /// All connections after the opening parenthesis, and those that have attributes.
    fn connections(&mut self) -> Result<(Vec<Connection<'a>>, Vec<MarkedConnection<'a>>), Problem> {
        let (mut connections, mut marked) = (std::mem::take(&mut self.connections), Vec::new());
        let value =
            |reader: &mut Self| if reader.is(",") || reader.is(")") { Ok(None) } else { reader.expression().map(Some) };
        while !self.accept(")")? {
            let attributes = self.tokens.attributes();
            let (pin, value) = if self.accept(".")? {
                let (line, pin) = (self.line, self.name("a pin")?);
                // SystemVerilog's `.a` is `.a(a)`.
                let value = if self.accept("(")? {
                    (value(self)?, self.expect(")")?).0
                } else {
                    Some(Expr::Wire(self.draft.wire(pin, line)))
                };
                (Some(pin), value)
            } else {
                (None, value(self)?)
            };
            if !attributes.is_empty() {
                marked.push(MarkedConnection { pin, position: connections.len(), attributes });
            }
            connections.push((pin, value));
            if !self.is(")") {
                self.expect(",")?;
            }
        }
        let mut exact = Vec::with_capacity(connections.len());
        exact.append(&mut connections);
        self.connections = connections;
        Ok((exact, marked))
    }
}
