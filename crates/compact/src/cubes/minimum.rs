//! Choosing few columns that make a term true.

use super::terms::{Term, Terms};
use atpg_sat_model::{Model, Op};
use atpg_sat_netlist::Logic;
use biodivine_lib_bdd::{Bdd, BddVariableSet, op_function};
use foldhash::HashMap;

/// All BDDs of one attempt together may have this many times the nodes of the largest.
const TOTAL: usize = 25;
/// The BDD library numbers its variables with 16 bits, and keeps a few numbers for itself.
const MOST_VARIABLES: u16 = 60_000;
/// Counts of products are capped here, so that they stay finite and can be divided.
const MOST_PRODUCTS: f64 = 1e100;

pub(super) struct Choice<'a> {
    terms: &'a Terms<'a>,
    is_kept: Vec<bool>,
    most_nodes: usize,
    /// For each term, in which of 64 trials it is true.
    truth: Vec<u64>,
    is_listed: Vec<bool>,
    /// For each column, the trials that lack it. It is 0 between uses.
    missing: Vec<u64>,
}

impl<'a> Choice<'a> {
    /// No column is kept yet.
    pub(super) fn new(terms: &'a Terms<'a>, most_nodes: usize) -> Self {
        let count = terms.terms.len();
        Self {
            terms,
            is_kept: vec![false; terms.model.inputs().len()],
            most_nodes,
            missing: vec![0; terms.model.inputs().len()],
            truth: vec![0; count],
            is_listed: vec![false; count],
        }
    }

    /// The vector with its other free bits turned to X.
    pub(super) fn cube(&self, vector: &[Logic]) -> Vec<Logic> {
        let model = self.terms.model;
        let stays = |column: usize| self.is_kept[column] || model.node(model.inputs()[column]).op() != Op::Input;
        vector.iter().enumerate().map(|(column, &bit)| if stays(column) { bit } else { Logic::X }).collect()
    }

    fn term(&self, term: usize) -> &'a Term {
        &self.terms.terms[term]
    }

    /// The terms under a root, operands first. One that is no longer `is_open` is left out with its operands.
    fn under(&mut self, root: usize, is_open: impl Fn(u64) -> bool) -> Vec<usize> {
        let (mut stack, mut found) = (vec![root], Vec::new());
        while let Some(term) = stack.pop() {
            if is_open(self.truth[term]) && !std::mem::replace(&mut self.is_listed[term], true) {
                found.push(term);
                stack.extend(self.term(term).operands());
            }
        }
        found.iter().for_each(|&term| self.is_listed[term] = false);
        found.sort_unstable();
        found
    }

    fn columns(&self, terms: &[usize]) -> Vec<usize> {
        terms
            .iter()
            .filter_map(|&term| if let Term::Column(column) = self.term(term) { Some(*column) } else { None })
            .collect()
    }

    /// Gives the trials in which the last of the terms is true.
    fn evaluate(&mut self, terms: &[usize], trials: impl Fn(&Self, usize) -> u64) -> u64 {
        for &term in terms {
            let operands = self.term(term).operands().iter().map(|&operand| self.truth[operand]);
            self.truth[term] = match self.term(term) {
                Term::Column(column) => trials(self, *column),
                Term::All(_) => operands.fold(u64::MAX, |a, b| a & b),
                Term::Any(_) => operands.fold(0, |a, b| a | b),
            };
        }
        terms.last().map_or(u64::MAX, |&root| self.truth[root])
    }

    /// Keeps the columns that are in every cube of a root.
    pub(super) fn keep_forced(&mut self, root: usize) {
        let terms = self.under(root, |_| true);
        let mut missing = std::mem::take(&mut self.missing);
        for columns in self.columns(&terms).chunks(64) {
            columns.iter().enumerate().for_each(|(trial, &column)| missing[column] = 1 << trial);
            let survives = self.evaluate(&terms, |_, column| !missing[column]);
            for &column in columns {
                self.is_kept[column] |= survives & std::mem::take(&mut missing[column]) == 0;
            }
        }
        self.missing = missing;
    }

    /// Drops kept columns, one after another, while a root stays true.
    pub(super) fn drop_needless(&mut self, root: usize) {
        let terms = self.under(root, |_| true);
        for column in self.columns(&terms) {
            if std::mem::take(&mut self.is_kept[column]) {
                self.is_kept[column] =
                    self.evaluate(&terms, |choice, column| u64::from(choice.is_kept[column])) & 1 == 0;
            }
        }
    }

    /// What the kept columns leave undecided of a root.
    fn open_part(&mut self, root: usize) -> Vec<usize> {
        let terms = self.under(root, |_| true);
        self.evaluate(&terms, |choice, column| u64::from(choice.is_kept[column]));
        self.under(root, |truth| truth & 1 == 0)
    }

    /// Keeps the fewest further columns that make a root true, unless the BDD is too large for that.
    pub(super) fn keep_fewest(&mut self, root: usize) -> bool {
        let open = self.open_part(root);
        let fewest = match self.columns(&open) {
            few if few.len() <= 1 => Some(few),
            // The order in which they were met keeps neighbours together, which saves some that frequency loses.
            all => self.shortest_path(&open, &self.by_frequency(&open)).or_else(|| self.shortest_path(&open, &all)),
        };
        fewest.map(|columns| columns.into_iter().for_each(|column| self.is_kept[column] = true)).is_some()
    }

    /// The same, but past that limit each OR takes its cheapest operand, which needs no memory to speak of.
    pub(super) fn keep_few(&mut self, root: usize) {
        if self.keep_fewest(root) {
            return;
        }
        let mut costs: HashMap<usize, f64> = HashMap::default();
        for term in self.open_part(root) {
            let operands = self.term(term).operands().iter().filter_map(|operand| costs.get(operand).copied());
            let cost = match self.term(term) {
                Term::Column(_) => 1.0,
                Term::All(_) => operands.sum(),
                Term::Any(_) => operands.fold(f64::INFINITY, f64::min),
            };
            costs.insert(term, cost);
        }
        let mut stack = vec![root];
        while let Some(term) = stack.pop() {
            let cost = |operand: &&usize| costs.get(operand).map_or(0, |cost| cost.to_bits());
            match self.term(term) {
                _ if !costs.contains_key(&term) => {}
                Term::Column(column) => self.is_kept[*column] = true,
                Term::All(operands) => stack.extend(operands),
                Term::Any(operands) => stack.extend(operands.iter().min_by_key(cost)),
            }
            costs.remove(&term);
        }
    }

    /// The columns by how often they occur when each conjunct of the root is multiplied out, most often first.
    fn by_frequency(&self, open: &[usize]) -> Vec<usize> {
        let positions =
            |term: usize| self.term(term).operands().iter().filter_map(|operand| open.binary_search(operand).ok());
        let mut products = vec![1.0_f64; open.len()];
        for (position, &term) in open.iter().enumerate() {
            let counts = positions(term).map(|operand| products[operand]);
            products[position] =
                if matches!(self.term(term), Term::Any(_)) { counts.sum::<f64>() } else { counts.product() }
                    .min(MOST_PRODUCTS);
        }
        let mut repeats = vec![0.0_f64; open.len()];
        repeats[open.len() - 1] = 1.0;
        for (position, &term) in open.iter().enumerate().rev() {
            let multiplies = matches!(self.term(term), Term::All(_)) && position + 1 < open.len();
            for operand in positions(term) {
                repeats[operand] += (repeats[position]
                    * if multiplies { products[position] / products[operand] } else { 1.0 })
                .min(MOST_PRODUCTS);
            }
        }
        let mut order: Vec<usize> = (0..open.len()).collect();
        order.sort_by(|&a, &b| repeats[b].total_cmp(&repeats[a]));
        self.columns(&order.into_iter().map(|position| open[position]).collect::<Vec<usize>>())
    }

    /// The columns on the 1-edges of the BDD's shortest path, under this order of its variables.
    fn shortest_path(&self, open: &[usize], order: &[usize]) -> Option<Vec<usize>> {
        let variables =
            BddVariableSet::new_anonymous(u16::try_from(order.len()).ok().filter(|&count| count < MOST_VARIABLES)?);
        let variable: HashMap<usize, _> = order.iter().copied().zip(variables.variables()).collect();
        let (mut bdds, mut total): (Vec<Bdd>, usize) = (Vec::new(), 0);
        for &term in open {
            let mut operands = self
                .term(term)
                .operands()
                .iter()
                .filter_map(|operand| open.binary_search(operand).ok())
                .map(|position| &bdds[position]);
            let bdd = match self.term(term) {
                Term::Column(column) => variables.mk_var(variable[column]),
                other => {
                    let operator = if matches!(other, Term::All(_)) { op_function::and } else { op_function::or };
                    let first = operands.next()?.clone();
                    operands
                        .try_fold(first, |all, one| Bdd::binary_op_with_limit(self.most_nodes, &all, one, operator))?
                }
            };
            total += bdd.size();
            (total <= TOTAL * self.most_nodes).then(|| bdds.push(bdd))?;
        }
        let bdd = bdds.pop()?;
        let mut lengths = vec![u32::MAX / 2, 0];
        for node in bdd.pointers().skip(2) {
            lengths.push(lengths[bdd.low_link_of(node).to_index()].min(1 + lengths[bdd.high_link_of(node).to_index()]));
        }
        let (mut node, mut columns) = (bdd.root_pointer(), Vec::new());
        while !node.is_terminal() {
            let is_needed = lengths[bdd.low_link_of(node).to_index()] > lengths[node.to_index()];
            columns.extend(is_needed.then(|| order[bdd.var_of(node).to_index()]));
            node = if is_needed { bdd.high_link_of(node) } else { bdd.low_link_of(node) };
        }
        Some(columns)
    }
}

/// Two columns that are written as one symbol are kept or dropped together, and every pulse is kept.
pub(super) fn keep_twins(model: &Model, cube: &mut [Logic], vector: &[Logic]) {
    model.pulse_columns().iter().for_each(|&(column, _)| cube[column] = vector[column]);
    for &[a, b] in model.twin_columns() {
        if cube[a] != Logic::X || cube[b] != Logic::X {
            (cube[a], cube[b]) = (vector[a], vector[b]);
        }
    }
}
