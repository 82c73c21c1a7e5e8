//! The two kinds of our tables of faults, and the formats in which they are written.

use crate::notes::check_version;
use atpg_sat_netlist::{FaultModel, Problem};

/// The format of the certificates of stuck-at faults: of their index, and of each formula.
const STUCK_AT_CERTIFICATE_FORMAT: u32 = 2;

/// What a table lists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum TableKind {
    Faults,
    Certificates,
}

impl TableKind {
    /// The word in its first line, and the key of the line that counts its rows.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Faults => "faults",
            Self::Certificates => "certificates",
        }
    }

    /// The format that is written, which is the latest that is read. A release that knows only stuck-at faults must
    /// refuse the others, so they have format 2.
    pub(crate) fn format(self, model: FaultModel) -> u32 {
        match (self, model) {
            (Self::Faults, FaultModel::StuckAt) => 1,
            (Self::Certificates, FaultModel::StuckAt) => STUCK_AT_CERTIFICATE_FORMAT,
            _ => 2,
        }
    }

    /// The format that a line gives, if it is the first line of a table of this kind.
    pub(crate) fn version(self, line: &str) -> Option<&str> {
        // A spreadsheet may have taken the comma for a delimiter.
        let rest = line.strip_prefix("# atpg-sat ")?.strip_prefix(self.name())?;
        Some(rest.trim_start_matches([',', ';', '\t', '"', ' ']).strip_prefix("format")?.trim())
    }

    /// The same as a number, or an error if a table of this model cannot be read in that format.
    pub(super) fn read_format(self, line: &str, model: FaultModel) -> Option<Result<u32, Problem>> {
        self.version(line).map(|version| check_version(version, self.format(model)))
    }
}
