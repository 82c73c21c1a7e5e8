//! The passes in their order.

use crate::classify::{Classification, Classifier};
use crate::dont_touch::DontTouch;
use crate::equivalence::{Comparison, compare};
use crate::passes::Passes;
use crate::{plans, removal, rewire};
use atpg_sat_flow::{Options, Progress, Stages};
use atpg_sat_netlist::{Design, StuckAt};
use std::time::Instant;

// The percent of a limited time after which a stage ends. Each leaves room for the clean-up and the proofs that follow it.
const REWRITING_ENDS: u32 = 70;
const CLEANING_ENDS: u32 = 85;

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
    classification: Option<Classification>,
    removed: usize,
    classifier: Classifier<'a>,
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

    let until = |percent: u32| {
        let deadline = options.deadline.moved(|end| Some(start + end.saturating_duration_since(start) / 100 * percent));
        Options { deadline, ..options.clone() }
    };
    let (rewriting, cleaning) = (until(REWRITING_ENDS), until(CLEANING_ENDS));
    let classifier = Classifier::new(&cleaning);
    let mut run = Run {
        design: design.clone(),
        classification: None,
        removed: 0,
        classifier,
        proving: options,
        stages,
        progress,
    };
    let before = run.classification().undetectable();
    let dont_touch = DontTouch::hide(design).map(|(dont_touch, boxed)| (dont_touch, run.replace(boxed)));
    if passes.redundancy {
        run.remove();
    }
    let mut is_late = false;
    // While a fault has no class, no rewrite can be shown not to hide more.
    if (passes.factor || passes.substitute) && !design.has_pin_sites() && run.classification().open() == 0 {
        is_late = run.rewrite(passes, is_all, &rewriting);
    }
    if let Some((dont_touch, classification)) = dont_touch {
        let result = dont_touch.restore(&run.design);
        let is_unchanged = result.fingerprint() == design.fingerprint();
        (run.design, run.classification) = if is_unchanged { (design.clone(), classification) } else { (result, None) };
    }
    let open = run.classification().open();
    let classification = run.classification.as_ref().expect("it was just taken");
    let redundant = classification.redundant().map(|class| classification.lowering.map.representative(class).effect());
    let kept = if passes.redundancy { removal::kept(&run.design, redundant) } else { Vec::new() };
    let (undetectable, is_late) =
        ([before, classification.undetectable()], is_late || run.classifier.was_late || cleaning.is_out_of_time());
    Optimized { design: run.design, removed: run.removed, kept, undetectable, open, is_late }
}

impl<'a> Run<'a> {
    fn classification(&mut self) -> &Classification {
        self.classification
            .get_or_insert_with(|| self.stages.time("classify", || self.classifier.classify(&self.design)))
    }

    /// Goes on with another design, and gives the classification of the present one.
    fn replace(&mut self, design: Design) -> Option<Classification> {
        self.design = design;
        self.classification.take()
    }

    /// Takes a design in place of the present one, if there is time to prove them equivalent.
    fn accept(&mut self, next: Design) -> bool {
        let tests = self.classifier.tests.as_ref();
        match self.stages.time("equivalence", || compare(&self.design, &next, tests, self.proving)) {
            Comparison::Equivalent => (self.design, self.classification) = (next, None),
            Comparison::Different(place) => panic!("an edit changed the function at {place}; nothing was written"),
            Comparison::Unknown => return false,
        }
        true
    }

    fn remove(&mut self) {
        self.classification();
        let first = self.classification.take().expect("it was just taken");
        let removal =
            self.stages.time("redundancy", || removal::run(&self.design, &first, &mut self.classifier, self.progress));
        let ties = removal.ties;
        self.classification = Some(first);
        if let Some((design, classification)) = removal.result
            && self.accept(design)
        {
            (self.removed, self.classification) = (self.removed + ties, Some(classification));
        }
        log::info!("redundancy: {} sites tied, {} lines", ties, self.design.sites().count());
    }

    /// Tells whether the time was up.
    fn rewrite(&mut self, passes: Passes, is_all: bool, options: &'a Options) -> bool {
        let undetectable = self.classification().undetectable();
        let (fallback, counted, removed) = (self.design.clone(), self.classification.take(), self.removed);
        let cleaning = std::mem::replace(&mut self.classifier.options, options);
        // With all passes, removal follows, so the count that matters is the one after it.
        let guard = (!is_all).then_some(undetectable);
        let mut network =
            self.stages.time("factor", || plans::run(&self.design, passes, guard, &mut self.classifier, self.progress));
        log::info!("factor: {} lines", network.lines());
        if is_all {
            network = self.stages.time("rewire", || rewire::run(network, options, self.progress));
            log::info!("rewire: {} lines", network.lines());
        }
        let is_late = options.is_out_of_time();
        self.classifier.options = cleaning;
        if self.accept(network.to_design(&self.design)) && passes.redundancy {
            self.remove();
        }
        let classification = self.classification();
        let is_worse = is_all && classification.undetectable() + classification.open() > undetectable;
        if is_worse || self.design.bench_lines() >= fallback.bench_lines() {
            (self.design, self.classification, self.removed) = (fallback, counted, removed);
        }
        is_late
    }
}
