//! The passes in their order.

use crate::census::{Census, Surveyor};
use crate::equivalence::{Comparison, compare};
use crate::shield::Shield;
use crate::{plans, removal, rewire};
use atpg_sat_flow::{Options, Progress, Stages};
use atpg_sat_netlist::{Design, StuckAt};
use std::time::Instant;

/// Which passes run. With all three, rewiring runs too.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Passes {
    /// Redundancy removal.
    pub redundancy: bool,
    /// Extraction of cubes, pairs of cubes and NOTs.
    pub factor: bool,
    /// Merging gates with one function.
    pub substitute: bool,
}

/// A design that is proved equivalent to the given one.
#[derive(Clone, Debug)]
pub struct Optimized {
    /// The design.
    pub design: Design,
    /// How many redundant sites were tied.
    pub removed: usize,
    /// After redundancy removal: the collapsed faults that are still redundant, apart from those on
    /// unused inputs and constant outputs.
    pub kept: Vec<StuckAt>,
    /// The uncollapsed faults that are proved to have no test with the set-up lifted, before and after.
    pub undetectable: [usize; 2],
    /// The uncollapsed faults of the result that a limit has left without a class.
    pub open: usize,
    /// Whether the time limit ended a pass.
    pub is_late: bool,
}

struct Run<'a> {
    design: Design,
    /// That design's, if it has been taken.
    census: Option<Census>,
    removed: usize,
    surveyor: Surveyor<'a>,
    /// The options with the last deadline, which is that of the proofs.
    proving: &'a Options,
    stages: &'a mut Stages,
    progress: &'a dyn Fn(Progress),
}

/// Makes a design smaller. It has no cut loop; one with library cells gets redundancy removal only.
pub fn optimize(
    design: &Design,
    passes: Passes,
    options: &Options,
    stages: &mut Stages,
    progress: &dyn Fn(Progress),
) -> Optimized {
    let (start, is_all) = (Instant::now(), passes.redundancy && passes.factor && passes.substitute);
    // Each share of a limited time leaves room for the proofs and the clean-up that follow it.
    let until = |percent: u32| {
        let deadline = options.deadline.moved(|end| Some(start + end.saturating_duration_since(start) / 100 * percent));
        Options { deadline, ..options.clone() }
    };
    let (rewriting, cleaning) = (until(70), until(85));
    let surveyor = Surveyor::new(&cleaning);
    let mut run =
        Run { design: design.clone(), census: None, removed: 0, surveyor, proving: options, stages, progress };
    let before = run.census().undetectable();
    let shield = Shield::raise(design).map(|(shield, boxed)| (shield, run.replace(boxed)));
    if passes.redundancy {
        run.remove();
    }
    let mut is_late = false;
    // While a fault has no class, no rewrite can be shown not to hide more.
    if (passes.factor || passes.substitute) && !design.has_pin_sites() && run.census().open() == 0 {
        is_late = run.rewrite(passes, is_all, &rewriting);
    }
    if let Some((shield, census)) = shield {
        let result = shield.lower(&run.design);
        let is_unchanged = result.fingerprint() == design.fingerprint();
        (run.design, run.census) = if is_unchanged { (design.clone(), census) } else { (result, None) };
    }
    let open = run.census().open();
    let census = run.census.as_ref().expect("it was just taken");
    let redundant = census.redundant().map(|class| census.lowering.map.representative(class).effect());
    let kept = if passes.redundancy { removal::kept(&run.design, redundant) } else { Vec::new() };
    let (undetectable, is_late) =
        ([before, census.undetectable()], is_late || run.surveyor.was_late || cleaning.is_out_of_time());
    Optimized { design: run.design, removed: run.removed, kept, undetectable, open, is_late }
}

impl<'a> Run<'a> {
    fn census(&mut self) -> &Census {
        self.census.get_or_insert_with(|| self.stages.time("classify", || self.surveyor.census(&self.design)))
    }

    /// Goes on with another design, and gives the census of the present one.
    fn replace(&mut self, design: Design) -> Option<Census> {
        self.design = design;
        self.census.take()
    }

    /// Takes a design in place of the present one, if there is time to prove them equivalent.
    fn accept(&mut self, next: Design) -> bool {
        let tests = self.surveyor.tests.as_ref();
        match self.stages.time("equivalence", || compare(&self.design, &next, tests, self.proving)) {
            Comparison::Equivalent => (self.design, self.census) = (next, None),
            Comparison::Different(place) => panic!("an edit changed the function at {place}; nothing was written"),
            Comparison::Unknown => return false,
        }
        true
    }

    fn remove(&mut self) {
        self.census();
        let first = self.census.take().expect("it was just taken");
        let removal =
            self.stages.time("redundancy", || removal::run(&self.design, &first, &mut self.surveyor, self.progress));
        let ties = removal.ties;
        self.census = Some(first);
        if let Some((design, census)) = removal.result
            && self.accept(design)
        {
            (self.removed, self.census) = (self.removed + ties, Some(census));
        }
        log::info!("redundancy: {} sites tied, {} lines", ties, self.design.sites().count());
    }

    /// Tells whether the time was up.
    fn rewrite(&mut self, passes: Passes, is_all: bool, options: &'a Options) -> bool {
        let undetectable = self.census().undetectable();
        let (fallback, counted, removed) = (self.design.clone(), self.census.take(), self.removed);
        let cleaning = std::mem::replace(&mut self.surveyor.options, options);
        // With all passes, removal follows, so the count that matters is the one after it.
        let guard = (!is_all).then_some(undetectable);
        let mut network =
            self.stages.time("factor", || plans::run(&self.design, passes, guard, &mut self.surveyor, self.progress));
        log::info!("factor: {} lines", network.lines());
        if is_all {
            network = self.stages.time("rewire", || rewire::run(network, options, self.progress));
            log::info!("rewire: {} lines", network.lines());
        }
        let is_late = options.is_out_of_time();
        self.surveyor.options = cleaning;
        if self.accept(network.to_design(&self.design)) && passes.redundancy {
            self.remove();
        }
        let census = self.census();
        let is_worse = is_all && census.undetectable() + census.open() > undetectable;
        if is_worse || self.design.bench_lines() >= fallback.bench_lines() {
            (self.design, self.census, self.removed) = (fallback, counted, removed);
        }
        is_late
    }
}
