//! Hashes that tie a stored file to its circuit and set-up.
//!
//! Users keep these in their files, so the definition in `docs/formats.md` never changes.

use crate::{CellKind, Design, NetId};
use std::fmt;
use twox_hash::XxHash3_128;

/// A 128-bit hash, written as 32 hexadecimal digits. It guards against mistakes, not forgery.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Fingerprint(u128);

impl Fingerprint {
    /// The set-up in which every flip-flop is an input and an output, and nothing is held.
    pub fn full_scan_setup() -> Self {
        Self(XxHash3_128::oneshot(b"scan=full"))
    }
}

impl fmt::Display for Fingerprint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:032x}", self.0)
    }
}

impl Design {
    /// A hash of the ports, cells and names. The order and spelling of statements do not count.
    pub fn fingerprint(&self) -> Fingerprint {
        let mut sum = 0_u128;
        let mut record: Vec<u8> = Vec::new();
        let mut add = |keyword: &str, net: NetId, inputs: &[NetId]| {
            record.clear();
            record.extend(keyword.as_bytes());
            for &net in std::iter::once(&net).chain(inputs) {
                // No UTF-8 text holds this byte, so no name can pass for two.
                record.push(0xff);
                record.extend(self.net_name(net).as_bytes());
            }
            sum = sum.wrapping_add(XxHash3_128::oneshot(&record));
        };
        for &net in self.inputs() {
            add("INPUT", net, &[]);
        }
        for net in self.nets().filter(|&net| self.is_output(net)) {
            add("OUTPUT", net, &[]);
        }
        for (id, cell) in self.cells().iter_enumerated() {
            if let CellKind::Table(table) = &cell.kind {
                let rows: String = table.rows().iter().map(|&row| if row { '1' } else { '0' }).collect();
                add(&format!("LUT{rows}"), cell.output, self.cell_inputs(id));
            } else {
                add(cell.kind.name(), cell.output, self.cell_inputs(id));
            }
        }
        Fingerprint(sum)
    }
}
