//! Ports that a module's header gives as expressions, such as `{a, b}` or `.p(a[3:0])`.

use super::reader::Reader;
use super::syntax::{Draft, Expr, Wire};
use atpg_sat_netlist::{Direction, Problem, Span};
use foldhash::HashSet;

impl Reader<'_> {
    /// Reads a port of a header that declares none, and gives its wire. One that has no name gets the empty one.
    pub(super) fn listed_port(&mut self) -> Result<usize, Problem> {
        let (line, name) =
            (self.line, if self.accept(".")? { Some((self.name("a port")?, self.expect("(")?).0) } else { None });
        let inner = if self.is(",") || self.is(")") { Expr::Concat(Vec::new()) } else { self.operand()? };
        name.map(|_| self.expect(")")).transpose()?;
        let Draft { wires, port_expressions, .. } = &mut self.draft;
        match inner {
            Expr::Wire(wire) if name.is_none_or(|name| name == wires[wire].name) => return Ok(wire),
            _ => port_expressions.push((wires.len(), inner)),
        }
        wires.push(Wire { name: name.unwrap_or_default(), span: None, direction: None, is_signed: false, line });
        Ok(wires.len() - 1)
    }
}

/// The wires and the selects of a port's expression. Anything else in it is refused later.
fn parts(expr: &Expr) -> Vec<(usize, Option<Span>)> {
    match *expr {
        Expr::Wire(wire) => vec![(wire, None)],
        Expr::Select(wire, span) => vec![(wire, Some(span))],
        Expr::Concat(ref all) => all.iter().flat_map(parts).collect(),
        _ => Vec::new(),
    }
}

pub(super) fn named_wires(expr: &Expr) -> impl Iterator<Item = usize> {
    parts(expr).into_iter().map(|(wire, _)| wire)
}

/// Gives each such port the width and the direction of its parts, once those are declared.
pub(super) fn size_expressions(Draft { wires, port_expressions, .. }: &mut Draft) {
    for (port, inner) in &*port_expressions {
        let spans: Vec<Option<Span>> = parts(inner).into_iter().map(|(wire, span)| span.or(wires[wire].span)).collect();
        let width: usize = spans.iter().map(|span| span.map_or(1, Span::width)).sum();
        let directions = named_wires(inner).filter_map(|wire| wires[wire].direction);
        let direction = directions.reduce(|a, b| if a == b { a } else { Direction::Inout }).unwrap_or(Direction::Input);
        let span = (width > 1).then(|| Span { left: i32::try_from(width - 1).unwrap_or(i32::MAX), right: 0 });
        (wires[*port].span, wires[*port].direction) = (span, Some(direction));
    }
}

/// Whether one wire is on two ports, so that the module joins them even if it has no statement.
pub(super) fn joins_ports(draft: &Draft) -> bool {
    let mut seen: HashSet<(usize, Option<Span>)> = HashSet::default();
    let listed = draft.ports.iter().map(|&wire| (wire, None));
    !draft.port_expressions.is_empty()
        && draft
            .port_expressions
            .iter()
            .flat_map(|(_, inner)| parts(inner))
            .chain(listed)
            .any(|part| !seen.insert(part))
}
