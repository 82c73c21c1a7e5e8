//! What the checker, which shares no code with the generator, says of a result; and the certificates that it reads.

mod audit;
mod certify;
mod witness;

pub(crate) use atpg_sat_verify::Finding;
pub(crate) use audit::{Submission, audit};
pub(crate) use certify::{Certified, certify};
pub(crate) use witness::{observed_column, sensitized_path};
