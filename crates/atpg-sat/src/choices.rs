//! The values that have a name in options, files and summaries.
//!
//! They mirror the internal crates' own, since only these are `#[non_exhaustive]` and promised to stay.

use serde::{Serialize, Serializer};

/// Declares an enum whose variants have names, and serialize as those.
macro_rules! named {
    ($(#[$meta:meta])* $type:ident { $($(#[$doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $type { $($(#[$doc])* $variant,)* }

        impl $type {
            /// Every value with its name.
            pub const NAMES: &[(&str, Self)] = &[$(($name, Self::$variant),)*];

            /// Its name on the command line, in files and in summaries.
            pub fn name(self) -> &'static str {
                Self::NAMES[self as usize].0
            }

            /// The value that has this name.
            pub fn from_name(name: &str) -> Option<Self> {
                Self::NAMES.iter().find(|&&(known, _)| known == name).map(|&(_, value)| value)
            }
        }

        impl Serialize for $type {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                serializer.serialize_str(self.name())
            }
        }
    };
}

named! {
    /// What is known of a fault.
    Class {
        /// The patterns detect it.
        Detected = "detected",
        /// A test exists, and none was written.
        Testable = "testable",
        /// Proved to have no test, whatever the set-up.
        Redundant = "redundant",
        /// Proved to have no test under this set-up.
        Untestable = "untestable",
        /// Targeted, and a limit was reached.
        Aborted = "aborted",
        /// No pattern detects it, and nothing is proved.
        Undetected = "undetected",
    }
}

impl Class {
    pub(crate) fn of(class: atpg_sat_netlist::Class) -> Self {
        use atpg_sat_netlist::Class::*;
        match class {
            Detected => Self::Detected,
            Testable => Self::Testable,
            Redundant => Self::Redundant,
            Untestable => Self::Untestable,
            Aborted => Self::Aborted,
            Undetected => Self::Undetected,
        }
    }
}

named! {
    /// Which faults a circuit is taken to have.
    #[derive(Default)]
    FaultModel {
        /// Each site is stuck at 0, or at 1.
        #[default]
        StuckAt = "stuck-at",
        /// Each site that carries data is slow to rise, or slow to fall.
        Transition = "transition",
        /// An output of a cell without storage is wrong for one row of the cell's inputs.
        CellAware = "cell-aware",
    }
}

impl FaultModel {
    pub(crate) fn of(model: atpg_sat_netlist::FaultModel) -> Self {
        Self::from_name(model.name()).expect("every model is public")
    }

    pub(crate) fn resolve(self) -> atpg_sat_netlist::FaultModel {
        let mut models = atpg_sat_netlist::FaultModel::ALL.into_iter();
        models.find(|model| model.name() == self.name()).expect("every public model exists")
    }
}

named! {
    /// How a transition test launches.
    #[derive(Default)]
    Launch {
        /// The first pulse captures, and the second follows at speed. The scan enable is off in both.
        #[default]
        Capture = "capture",
        /// The last shift launches, so the scan enable must switch at speed.
        Shift = "shift",
        /// Each pattern chooses, and the scan enable is free in both cycles.
        Any = "any",
    }
}

impl Launch {
    pub(crate) fn of(launch: atpg_sat_netlist::Launch) -> Self {
        Self::from_name(launch.name()).expect("every launch is public")
    }

    pub(crate) fn resolve(self) -> atpg_sat_netlist::Launch {
        atpg_sat_netlist::Launch::ALL
            .into_iter()
            .find(|launch| launch.name() == self.name())
            .expect("every public launch exists")
    }
}

named! {
    /// How a test reaches the flip-flops.
    #[derive(Default)]
    Scan {
        /// As [`Self::Chains`] for a design that has scan cells, whose set-up names chains, or that has chains from
        /// `insert-scan`; and as [`Self::Full`] for any other.
        #[default]
        Auto = "auto",
        /// Each flip-flop and latch is an input and an output.
        Full = "full",
        /// Through the design's own chains. It is an error if none can be traced.
        Chains = "chains",
        /// Without scan: sequences of clock cycles, each from the unknown state.
        None = "none",
    }
}

named! {
    /// How hard to work for few patterns. Every effort works equally hard to classify.
    #[derive(Default)]
    Effort {
        /// Pack tests into shared patterns, and drop those that turn out needless.
        Fast = "fast",
        /// Also rewrite the patterns, within a budget of work that grows with the circuit.
        #[default]
        Normal = "normal",
        /// Go on removing patterns for much longer, and find a lower bound on their number.
        Max = "max",
    }
}

named! {
    /// The search for the faults that random patterns miss.
    #[derive(Default)]
    Engine {
        /// PODEM with learning, then SAT for what it gives up.
        #[default]
        Auto = "auto",
        /// SAT alone.
        Sat = "sat",
        /// PODEM without learning, alone.
        Podem = "podem",
        /// FAN, alone. It may abort faults, and so may those below.
        Fan = "fan",
        /// The D-algorithm on five values. It cannot prove every fault untestable beside a source of X.
        D5 = "d5",
        /// The D-algorithm on nine values.
        D9 = "d9",
        /// The D-algorithm on the SPLIT model.
        Split = "split",
    }
}

named! {
    /// An embedded SAT solver. All give the same classes.
    #[derive(Default)]
    Solver {
        /// The fastest, and the only one that honours a limit on conflicts or time.
        #[default]
        Batsat = "batsat",
        /// varisat.
        Varisat = "varisat",
        /// splr.
        Splr = "splr",
    }
}

named! {
    /// What the bits that no fault needs become.
    #[derive(Default)]
    Fill {
        /// Arbitrary bits, which follow from the seed.
        #[default]
        Random = "random",
        /// 0.
        Zero = "0",
        /// 1.
        One = "1",
        /// X. Three-valued simulation then detects each fault, so any filling does.
        X = "x",
        /// The value of the column before, or for leading bits that of the first needed one.
        Adjacent = "adjacent",
    }
}

named! {
    /// The form of a written fault list.
    #[derive(Default)]
    FaultFormat {
        /// Our table, which every command reads back with its classes.
        #[default]
        Table = "table",
        /// `sa0 DS inst/pin`, for commercial tools. It holds stuck-at or transition faults.
        Commercial = "commercial",
    }
}

named! {
    /// A way of making a circuit smaller.
    Pass {
        /// Tie redundant sites, propagate the constants and sweep, until no fault is redundant.
        Redundancy = "redundancy",
        /// Extract common cubes, pairs of cubes and NOTs, where no more faults become undetectable.
        Factor = "factor",
        /// Merge gates that have one function, where no more faults become undetectable.
        Substitute = "substitute",
    }
}

named! {
    /// Why a run ended early.
    Stopped {
        /// Its time was up.
        TimeLimit = "time-limit",
        /// Its token was stopped.
        Interrupt = "interrupt",
    }
}
