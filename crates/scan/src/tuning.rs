//! The limits of the inference of a set-up.

/// The nets that each kind of search for port values may evaluate. That is a fraction of a second, and enough for every
/// assignment in a cone of some thousand nets.
pub(crate) const SEARCH_BUDGET: usize = 4_000_000;
/// What each net of the design adds to that, so that a large design can still try a few assignments.
pub(crate) const SEARCH_BUDGET_FOR_A_NET: usize = 20;
/// How many of a cone's nearest ports are tried alone, in pairs and in threes. Each size has at most 280 assignments.
pub(crate) const PORTS_TRIED: [usize; 3] = [48, 12, 7];
/// How many signals are tried as a select, for each reason. A try costs the whole design.
pub(crate) const MOST_SELECTS: usize = 8;
/// The most gates between a select and the flip-flop that it feeds. A multiplexer of NAND gates has three.
pub(crate) const MULTIPLEXER_DEPTH: usize = 3;
/// The most gates that are left in shift before one flip-flop or output, for it to be proved a copy.
pub(crate) const MOST_COPY_GATES: usize = 1 << 15;
/// The conflicts of such a proof. Logic that synthesis has merged needs a handful.
pub(crate) const COPY_CONFLICTS: u64 = 2000;
/// The gates that failed proofs may take in one frame. Under a wrong scan enable, much logic looks like a copy.
pub(crate) const FAILED_PROOF_BUDGET: usize = 200_000;
/// A cone of so few gates is tried even after that.
pub(crate) const FEW_COPY_GATES: usize = 32;
