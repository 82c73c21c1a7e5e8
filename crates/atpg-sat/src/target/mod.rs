//! Design × procedure × fault model: the models in which a circuit's faults are sought and simulated.

mod grading;
mod models;
mod obstacles;
mod selection;
mod shifts;
mod transitions;

pub(crate) use grading::{Grader, Record};
pub(crate) use models::{Target, View};
pub(crate) use selection::Rows;
