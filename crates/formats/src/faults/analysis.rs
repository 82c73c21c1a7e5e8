//! The comment by which a list's `untestable` rows are known to be today's, and unedited.

use atpg_sat_netlist::{Design, DesignFault};
use twox_hash::XxHash3_128;

/// The revision of the analysis that calls faults `untestable`. Raise it with every change after which a fault that
/// had that class may have another: such rows of lists with another revision, or none, are searched again.
const REVISION: u32 = 3;

/// The hash of a set of faults. It is a sum, so that neither the order of rows nor that of statements changes it.
pub(crate) fn digest(design: &Design, faults: impl Iterator<Item = DesignFault>) -> String {
    let hash = |fault: DesignFault| XxHash3_128::oneshot(design.fault_name(fault).as_bytes());
    format!("{:032x}", faults.map(hash).fold(0, u128::wrapping_add))
}

/// What follows `# analysis:` in a list with these untestable faults. A list with none has no such line.
pub(super) fn note(design: &Design, untestable: impl Iterator<Item = DesignFault>) -> Option<String> {
    let mut untestable = untestable.peekable();
    untestable.peek().is_some().then(|| format!("{REVISION} {}", digest(design, untestable)))
}
