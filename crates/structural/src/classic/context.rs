//! What a classic search knows of the fault at hand, and what sets one algorithm apart.

use super::lines::{BOTH, Conflict, FAULTY, GOOD, Lines, Link, Machines, Rules};
use super::paths::Paths;
use super::tuning::FIRST_LOOKAHEAD;
use atpg_sat_model::{Assignment, Fault, Lit, NodeId, Op, Origin};
use index_vec::{IndexVec, index_vec};

/// What to try.
#[derive(Clone, Copy, Debug)]
pub(super) enum Choice {
    /// A literal is 1 in these machines.
    Set(Lit, Machines),
    /// The effect passes a gate, which makes this literal 1 in the good machine and 0 in the faulty one.
    Drive(Lit),
}

impl Choice {
    pub(super) fn line(self) -> NodeId {
        let (Self::Set(lit, _) | Self::Drive(lit)) = self;
        lit.node()
    }

    pub(super) fn describe<R: Rules>(self, lines: &Lines<R>) -> Assignment {
        let mut line = Assignment { differs: None, ..lines.describe(self.line()) };
        match self {
            Self::Drive(_) if R::RELATIONS => line.differs = Some(true),
            Self::Drive(lit) => (line.good, line.faulty) = ((!lit.is_inverted()).into(), lit.is_inverted().into()),
            Self::Set(lit, machines) => {
                let machines = if lines.states[lit.node()].link == Link::Same { BOTH } else { machines };
                let values = [(GOOD, &mut line.good), (FAULTY, &mut line.faulty)].into_iter();
                values
                    .filter(|(machine, _)| machines & machine != 0)
                    .for_each(|(_, value)| *value = (!lit.is_inverted()).into());
            }
        }
        line
    }
}

pub(super) enum Step {
    Done,
    /// No test is left below the present decisions.
    Blocked,
    /// Values were assigned without a choice, and are to be implied.
    Again,
    /// A choice, and the line for whose sake it is made.
    Decide(Choice, NodeId),
}

/// What one algorithm decides.
pub(super) trait Strategy: Send {
    type Rules: Rules;

    /// Whether any line may be decided, and not just an input.
    const DECIDES_INNER_LINES: bool = true;

    fn new(lines: &Lines<Self::Rules>) -> Self;

    /// Puts the fault's necessary values in place.
    fn start(&mut self, at: &mut Context<Self::Rules>) -> Result<(), Conflict> {
        at.needs.iter().try_for_each(|&need| at.lines.assign(need, GOOD))
    }

    /// What to do once implication is complete.
    fn next(&mut self, at: &mut Context<Self::Rules>) -> Step;

    /// Carries out a drive.
    fn drive(_: &mut Context<Self::Rules>, _: Lit) -> Result<(), Conflict> {
        unreachable!("only the D-algorithm drives")
    }

    /// Records that a choice has failed. By default it is on a line that must be 0 or 1.
    fn rule_out(
        &mut self,
        at: &mut Context<Self::Rules>,
        choice: Choice,
        _was_immediate: bool,
    ) -> Result<(), Conflict> {
        let Choice::Set(lit, machines) = choice else { unreachable!("only the D-algorithm drives") };
        at.lines.assign(!lit, machines)
    }

    /// Whether running out of choices proves that the fault has no test.
    fn is_complete(_: &Context<Self::Rules>) -> bool {
        true
    }
}

/// What a search knows of the fault at hand.
pub(super) struct Context<'a, R> {
    pub(super) lines: Lines<'a, R>,
    pub(super) paths: Paths,
    /// The literals that every test makes 1 in the good machine.
    pub(super) needs: Vec<Lit>,
    /// The gate that the effect was last driven through, if one path is driven.
    pub(super) tip: Option<NodeId>,
    /// How often and how lately each line had part in a failure.
    pub(super) activity: IndexVec<NodeId, f32>,
    active: Vec<NodeId>,
    pub(super) backtracks: u64,
    pub(super) restarts: u64,
    /// The first start that looks ahead.
    pub(super) first_lookahead: u64,
    /// The unjustified gates as each decision found them, one list after another.
    open: Vec<NodeId>,
    /// Where the latest list starts, and how much of the trail it knows.
    latest: usize,
    scanned: usize,
}

/// A context's state at a decision.
#[derive(Clone, Copy, Debug)]
pub(super) struct Checkpoint {
    trail: usize,
    tip: Option<NodeId>,
    open: usize,
    latest: usize,
    scanned: usize,
}

impl<'a, R: Rules> Context<'a, R> {
    pub(super) fn new(lines: Lines<'a, R>) -> Self {
        Self {
            paths: Paths::new(lines.model),
            activity: index_vec![0.0; lines.model.nodes().len()],
            lines,
            needs: Vec::new(),
            tip: None,
            active: Vec::new(),
            backtracks: 0,
            restarts: 0,
            first_lookahead: FIRST_LOOKAHEAD,
            open: Vec::new(),
            latest: 0,
            scanned: 0,
        }
    }

    /// Starts on a fault, with no input assigned.
    pub(super) fn inject(&mut self, fault: Fault) {
        self.lines.inject(Origin::of(self.lines.model, fault));
        self.needs.clear();
        let outside = |node: NodeId| self.lines.states[node].link == Link::Same;
        self.lines.model.necessary(fault, outside, &mut self.needs);
        self.needs.extend(self.lines.model.constraints());
        self.active.drain(..).for_each(|node| self.activity[node] = 0.0);
        self.open.clear();
        (self.tip, self.backtracks, self.restarts, self.latest, self.scanned) = (None, 0, 0, 0, self.lines.trail.len());
    }

    pub(super) fn checkpoint(&self) -> Checkpoint {
        let Self { tip, latest, scanned, .. } = *self;
        Checkpoint { trail: self.lines.trail.len(), tip, open: self.open.len(), latest, scanned }
    }

    pub(super) fn restore(&mut self, to: Checkpoint) {
        self.lines.undo(to.trail);
        self.open.truncate(to.open);
        (self.tip, self.latest, self.scanned) = (to.tip, to.latest, to.scanned);
    }

    /// The J-frontier, as of the last [`Self::update_unjustified`].
    pub(super) fn unjustified(&self) -> &[NodeId] {
        &self.open[self.latest..]
    }

    pub(super) fn update_unjustified(&mut self) {
        let (lines, end) = (&self.lines, self.open.len());
        for position in self.latest..end {
            let gate = self.open[position];
            self.open.extend((lines.unjustified(gate) != 0).then_some(gate));
        }
        for &(gate, _) in &lines.trail[self.scanned..] {
            if lines.unjustified(gate) != 0 && !self.open[end..].contains(&gate) {
                self.open.push(gate);
            }
        }
        (self.latest, self.scanned) = (end, lines.trail.len());
    }

    /// An input that could still change an output, a need or an unjustified gate. Trying these keeps
    /// a search complete where its backtrace has met a source of X.
    pub(super) fn any_open_input(&mut self) -> Option<Lit> {
        let (lines, model) = (&self.lines, self.lines.model);
        let outputs = lines.cone.iter().copied().filter(|&node| model.node(node).is_observed());
        let goals = self.open[self.latest..].iter().flat_map(|&gate| model.node(gate).fanins()).chain(&self.needs);
        let roots = outputs.chain(goals.map(|goal| goal.node()));
        self.paths.find_behind(lines, roots, |node| model.node(node).op() == Op::Input).map(Lit::from)
    }

    /// The line that has failed most, of those that are `is_open`. Its value alternates.
    pub(super) fn most_failed(&self, is_open: impl Fn(NodeId) -> bool) -> Option<Lit> {
        let open = self.active.iter().copied().filter(|&line| is_open(line));
        open.max_by(|&a, &b| self.activity[a].total_cmp(&self.activity[b]))
            .map(|line| Lit::new(line, self.backtracks % 2 == 1))
    }

    /// Unique sensitization, with what to do if it has found anything. The dominators of the fault
    /// itself are open from the start. Those of a frontier cost a walk over its cone, and so wait for a failure.
    pub(super) fn sensitize(&mut self) -> Option<Step> {
        let mark = self.lines.trail.len();
        match (self.backtracks > 0).then(|| self.paths.sensitize(&mut self.lines, self.tip.is_none()))? {
            Ok(()) => (self.lines.trail.len() > mark).then_some(Step::Again),
            Err(_) => Some(Step::Blocked),
        }
    }

    pub(super) fn bump(&mut self, node: NodeId, amount: f32) {
        if self.activity[node] == 0.0 {
            self.active.push(node);
        }
        self.activity[node] += amount;
    }
}
