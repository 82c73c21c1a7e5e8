//! Design × procedure × fault model: the models in which a circuit's faults are sought and simulated.

mod models;
mod obstacles;
mod shifts;

pub(crate) use models::{Target, View};
