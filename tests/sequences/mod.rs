//! Tests without scan, and tests that draw less power.

mod cells;
mod clocking;
mod commands;
mod depth;
mod exact;
mod oracle;
mod scan_power;
mod stil;
mod targets;
