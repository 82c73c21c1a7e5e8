//! Giving a module its wires and its ports, and what their declarations make of them.

use super::compile::Compiler;
use super::ports::named_wires;
use super::syntax::{Draft, Wire};
use crate::hierarchy::{Bit, Body, Part};
use atpg_sat_netlist::{Direction, Problem};
use foldhash::HashSet;

impl<'a> Compiler<'a, '_> {
    pub(super) fn declare(&mut self, draft: &Draft<'a>) -> Result<(), Problem> {
        for wire in self.wires {
            // `\a[3] ` and bit 3 of `a` are two nets, so the first keeps its backslash where both exist.
            let bit = wire.name.strip_suffix(']').and_then(|name| name.rsplit_once('['));
            let twin =
                bit.and_then(|(name, index)| self.wires[*draft.positions.get(name)?].span?.offset(index.parse().ok()?));
            self.module.add_wire(twin.map_or(wire.name.into(), |_| format!("\\{}", wire.name).into()), wire.span);
        }
        let in_expressions = draft.port_expressions.iter().flat_map(|(_, inner)| named_wires(inner));
        let listed: HashSet<usize> = draft.ports.iter().copied().chain(in_expressions).collect();
        let is_odd = |(position, wire): &(usize, &Wire)| listed.contains(position) != wire.direction.is_some();
        if let Some((_, wire)) = self.wires.iter().enumerate().find(is_odd) {
            self.line = wire.line;
            let cause =
                if wire.direction.is_some() { "is not in the module's list of ports" } else { "has no direction" };
            return Err(Problem::error(
                "port",
                format!("port {} {cause}", Problem::quote(wire.name)),
                "list each port, and declare it `input`, `output` or `inout`",
            ));
        }
        for (&position, wire) in draft.ports.iter().map(|position| (position, &self.wires[*position])) {
            wire.direction.inspect(|&direction| self.module.add_port(wire.name, direction, position, wire.line));
        }
        self.module.ports.iter_mut().for_each(|port| port.range = draft.ranges.get(&port.wire).cloned());
        for &(wire, line, level) in &draft.supplies {
            let bits = self.module.wires[wire].bits();
            if matches!(self.wires[wire].direction, Some(Direction::Input | Direction::Inout)) {
                self.module.supplies.extend(bits.map(|bit| (bit, level)));
            } else {
                self.module.parts.extend(bits.map(|bit| (line, Part::Assign(bit, Bit(level.into())))));
            }
        }
        for (port, inner) in &draft.port_expressions {
            self.module.wires[*port].is_alias = true;
            let (outer, inner) = (self.module.wires[*port].bits(), self.targets(inner)?);
            self.module.parts.extend(outer.zip(inner).map(|(outer, inner)| (self.line, Part::Join(outer, inner))));
        }
        for &(wire, line, net_type) in &draft.resolved {
            for bit in self.module.wires[wire].bits() {
                if let "tri0" | "tri1" = net_type {
                    let pull = self.pull(net_type == "tri1");
                    self.module.add_gate(line, pull, bit, &[]);
                } else {
                    self.module.parts.push((line, Part::Wired(bit, net_type.ends_with("and"))));
                }
            }
        }
        self.check_table()
    }

    /// The header of a user-defined primitive must fit its table.
    fn check_table(&self) -> Result<(), Problem> {
        let (Body::Table(table), ports) = (&self.module.body, &self.module.ports) else { return Ok(()) };
        let direction = |position: usize| if position == 0 { Direction::Output } else { Direction::Input };
        let mut declared = ports.iter().map(|declared| &declared.port).enumerate();
        if ports.len() == table.inputs() + 1
            && declared.all(|(position, port)| port.span.is_none() && port.direction == direction(position))
        {
            return Ok(());
        }
        let message = format!("the ports of this primitive do not fit its table, which has {} inputs", table.inputs());
        Err(Problem::error("bad-table", message, "list one output, and then an input for each column, all of one bit"))
    }
}
