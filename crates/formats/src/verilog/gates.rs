//! Verilog's primitive gates.

use super::compile::Compiler;
use super::syntax::{Connection, Expr, STRONG, Strength, Strengths};
use crate::hierarchy::{Bit, Markup, Part};
use atpg_sat_netlist::{self as netlist, CellKind, CellType, Logic, Problem, Provenance, Span};
use std::borrow::Cow;
use std::rc::Rc;

impl<'a> Compiler<'a, '_> {
    pub(super) fn three_state(&mut self, name: &str) -> CellKind {
        let mut cell = CellType::new(name, Provenance::Statement);
        let [data, enable]: [netlist::Expr; 2] = ["in1", "in2"].map(|pin| cell.input(pin));
        cell.output("out", data.active(name.starts_with("buf")), Some(enable.active(name.ends_with('0'))));
        self.typed(cell)
    }

    /// The driver of a gate that has strengths, and its inputs. Any logic comes before that as a gate of its own.
    fn with_strengths(&mut self, kind: &CellKind, strengths: Strengths, inputs: &[Bit]) -> (CellKind, Vec<Bit>) {
        let enable = kind.typed().map(|typed| typed.name.ends_with('1'));
        let value = match kind {
            CellKind::Typed(typed) if typed.name.starts_with("not") => self.gate(CellKind::Not, &inputs[..1]),
            CellKind::Typed(_) | CellKind::Buf => inputs[0],
            _ => self.gate(kind.clone(), inputs),
        };
        (self.driver(strengths, enable), [value].into_iter().chain(enable.map(|_| inputs[1])).collect())
    }

    pub(super) fn primitive(
        &mut self,
        (of, strengths): (&str, Strengths),
        name: Option<&'a str>,
        span: Option<Span>,
        connections: &[Connection],
        markup: &Option<Rc<Markup<'a>>>,
    ) -> Result<(), Problem> {
        let kind = match of {
            "and" => CellKind::And,
            "nand" => CellKind::Nand,
            "or" => CellKind::Or,
            "nor" => CellKind::Nor,
            "xor" => CellKind::Xor,
            "xnor" => CellKind::Xnor,
            "buf" | "tran" | "rtran" => CellKind::Buf,
            "not" => CellKind::Not,
            "pullup" | "pulldown" if strengths[usize::from(of == "pullup")] == Strength::Strong => {
                CellKind::Constant(of == "pullup")
            }
            "pullup" | "pulldown" => self.pull(of == "pullup"),
            _ => self.three_state(of),
        };
        // A buffer or inverter may have several outputs, and any other gate several inputs.
        let outputs = match of {
            "buf" | "not" => connections.len().saturating_sub(1).max(1),
            "pullup" | "pulldown" => connections.len().max(1),
            _ => 1,
        };
        let (is_switch, is_plain) = (of.ends_with("tran"), strengths == STRONG || of.starts_with("pull"));
        let terminals: Vec<&Expr> =
            connections.iter().filter(|(pin, _)| pin.is_none()).filter_map(|(_, value)| value.as_ref()).collect();
        if terminals.len() != connections.len()
            || terminals.len() < outputs
            || !kind.arity().contains(&terminals.len().saturating_sub(outputs))
        {
            return Err(Problem::error(
                "wrong-arity",
                format!("this `{of}` has the wrong pins"),
                "list its output and then its inputs, by position",
            ));
        }
        let copies = span.map_or(1, Span::width);
        let mut columns: Vec<Vec<Bit>> = Vec::new();
        for (position, terminal) in terminals.into_iter().enumerate() {
            let bits = if position < outputs || is_switch { self.targets(terminal) } else { self.bits(terminal, 0) }?;
            if bits.len() != 1 && bits.len() != copies && (bits.is_empty() || bits.iter().any(|bit| bit.is_wire())) {
                let message = format!("pin {} of this `{of}` has {} bits", position + 1, bits.len());
                return Err(Problem::error("width", message, "connect one bit, or one for each gate of an array"));
            }
            columns.push(bits);
        }
        for copy in (0..copies).rev() {
            let pins: Vec<Bit> = columns.iter().map(|bits| bits[if bits.len() == copies { copy } else { 0 }]).collect();
            let name = name
                .map(|name| span.map_or(Cow::Borrowed(name), |span| format!("{name}[{}]", span.index(copy)).into()));
            for &output in &pins[..outputs] {
                if is_switch {
                    self.module.parts.push((self.line, Part::Join(output, pins[1])));
                    continue;
                }
                if is_plain {
                    self.module.add_named_gate(
                        self.line,
                        kind.clone(),
                        name.clone(),
                        Logic::X,
                        output,
                        &pins[outputs..],
                    );
                } else {
                    let (driver, inputs) = self.with_strengths(&kind, strengths, &pins[outputs..]);
                    self.module.add_named_gate(self.line, driver, name.clone(), Logic::X, output, &inputs);
                }
                self.module.mark_up(markup.clone());
            }
        }
        Ok(())
    }
}
