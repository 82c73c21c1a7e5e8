//! What puts a test through sound chains at risk, or makes some of its values X.

use super::context::{Rules, grouped};
use crate::roles::Violation;
use crate::signal::Signal;
use atpg_sat_netlist::{CellId, Problem, Provenance, Role, StateBit, StorageKind};

impl Rules<'_, '_> {
    pub(super) fn check_crossings(&mut self) {
        for ([from, to], is_same_edge) in self.trace.crossings(self.frame.conditions.layout) {
            let [a, b] = [from, to].map(|(_, clock)| Problem::quote(self.design.input_name(clock)));
            let (first, second, lag) =
                (self.name(from.0), self.name(to.0), if is_same_edge { "late" } else { "a whole pulse late" });
            let message = format!(
                "the chain goes from {first} on {a} to {second} on {b} with no lock-up latch on {a}. Coverage is the same, but a good chip fails if {b} comes {lag}"
            );
            self.warn(
                to.0.0,
                "clock-crossing",
                message,
                "put such a latch between them, or make sure of the hold time",
            );
        }
    }

    pub(super) fn check_controls(&mut self) {
        // Buffers and inverters make no other cause.
        let plain = |signal: Signal| signal.origin().map_or(signal, |origin| Signal::Copy(origin, false));
        let key = |&(bit, violation): &(StateBit, Violation)| match violation {
            Violation::Clock(signal) => (Violation::Clock(plain(signal)), bit),
            Violation::Reset(signal) => (Violation::Reset(plain(signal)), bit),
            Violation::Race | Violation::Latch => (violation, bit),
        };
        for (violation, bits) in grouped(self.roles.violations.iter().map(key)) {
            let (names, loss) = (self.names(&bits), self.loss(bits.iter().map(|bit| bit.0)));
            let (code, message, remedy) = match violation {
                Violation::Clock(signal) => (
                    "clock-control",
                    format!(
                        "outside shift the ports do not control the clock of {names}, which is {}. It may capture X, and {loss}",
                        self.describe(signal)
                    ),
                    "gate the clock with a latch, or bypass the logic with a test-mode port that is held",
                ),
                Violation::Reset(signal) => (
                    "reset-control",
                    format!(
                        "outside shift the ports do not control the set or reset of {names}, which is {}. It may capture X, and {loss}",
                        self.describe(signal)
                    ),
                    "bypass the logic with a test-mode port that is held, or name the reset's port under `resets`",
                ),
                Violation::Latch => (
                    "clock-control",
                    format!(
                        "outside shift the ports do not control the enable of a latch before {names}, which takes its data when the pulse ends. It may capture X, and {loss}"
                    ),
                    "gate that latch's clock with a clock gate, or bypass the logic with a test-mode port that is held",
                ),
                Violation::Race => (
                    "clock-as-data",
                    format!("the data of {names} follows a clock. It captures X where that clock decides, and {loss}"),
                    "cut that path with a test-mode port that is held",
                ),
            };
            self.warn(bits[0].0, code, message, remedy);
        }
    }

    /// The storage and the black boxes that are X, but for scan cells.
    ///
    /// These give no count of faults: most are lost behind such a cell, and the summary has the total.
    pub(super) fn check_unknowns(&mut self) {
        let (design, layout) = (self.design, self.frame.conditions.layout);
        let is_unknown = |bit: &StateBit| {
            matches!(self.roles.roles.get(bit), None | Some(Role::Closed))
                && !layout.scan_cells.contains(&bit.0)
                && !self.lock_ups.contains(bit)
                && !self.roles.reset_in_shift.contains(bit)
        };
        let is_latch = |bit: StateBit| design.storage(bit).is_some_and(|storage| storage.kind != StorageKind::FlipFlop);
        let unknown = design.registers().iter().map(|register| register.bit()).filter(is_unknown);
        for (is_latch, bits) in grouped(unknown.map(|bit| (is_latch(bit), bit))) {
            let (what, remedy) = match is_latch {
                true => (
                    "a latch is X after each load, until a cycle opens it",
                    "reset it in shift or make it transparent in test mode, as `insert-scan` does where that pays",
                ),
                false => (
                    "a flip-flop on no chain is X after each load",
                    "put it on a chain, or leave it constant with an `init` sequence",
                ),
            };
            let message = format!(
                "{what}: {}. The faults around it take several capture cycles, and some get no test",
                self.names(&bits)
            );
            self.warn(bits[0].0, "off-chain", message, remedy);
        }
        let is_black_box = |&cell: &CellId| {
            design.cells()[cell].kind.typed().is_some_and(|typed| typed.provenance == Provenance::BlackBox)
        };
        for cell in design.cells().indices().filter(is_black_box) {
            let name = Problem::quote(&design.cell_name(cell));
            let message =
                format!("the outputs of the black box {name} are X. It hides what it feeds, and what only it reads");
            self.warn(
                cell,
                "unknown-source",
                message,
                "give its netlist, or bypass and observe it in test mode, as `insert-scan` does",
            );
        }
    }
}
