//! Ports as a module or a cell declares them.

use crate::Problem;

/// What a port is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Direction {
    /// It is read.
    Input,
    /// It is driven.
    Output,
    /// Either side may drive it.
    Inout,
    /// It is a supply, at this level if that is known.
    Power(Option<bool>),
}

/// The indices of a vector, as written: `[left:right]`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Span {
    /// The index of the most significant bit.
    pub left: i32,
    /// The index of the least significant bit.
    pub right: i32,
}

impl Span {
    /// The most bits of a vector.
    pub const MAX_WIDTH: usize = 1 << 20;

    /// The number of bits.
    pub fn width(self) -> usize {
        self.left.abs_diff(self.right) as usize + 1
    }

    /// The index of the bit that is `offset` above the least significant one.
    pub fn index(self, offset: usize) -> i32 {
        if self.left < self.right { self.right - offset as i32 } else { self.right + offset as i32 }
    }

    /// How far a bit is above the least significant one, if the vector has it.
    pub fn offset(self, index: i32) -> Option<usize> {
        let is_inside = (self.left.min(self.right)..=self.left.max(self.right)).contains(&index);
        is_inside.then(|| index.abs_diff(self.right) as usize)
    }
}

/// A scalar or a vector.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// What it is for.
    pub direction: Direction,
    /// Its indices, if it is a vector.
    pub span: Option<Span>,
}

impl Port {
    /// A port of one bit.
    pub fn scalar(name: &str, direction: Direction) -> Self {
        Self { name: name.to_owned(), direction, span: None }
    }

    /// The names of its bits, from left to right.
    pub fn bit_names(&self) -> Vec<String> {
        let Some(span) = self.span else { return vec![self.name.clone()] };
        (0..span.width()).rev().map(|offset| format!("{}[{}]", self.name, span.index(offset))).collect()
    }
}

/// The positions of a port among `names`: its own, or those of a vector's bits.
pub fn find_port(names: &[&str], port: &str, kind: &str) -> Result<Vec<usize>, Problem> {
    if let Some(position) = names.iter().position(|&name| name == port) {
        return Ok(vec![position]);
    }
    let is_bit = |&position: &usize| names[position].strip_prefix(port).is_some_and(|index| index.starts_with('['));
    let bits: Vec<usize> = (0..names.len()).filter(is_bit).collect();
    if bits.is_empty() {
        let remedy = Problem::suggest(port, names.iter().copied(), &format!("name an {kind} port"));
        return Err(Problem::error("unknown-port", format!("there is no {kind} {}", Problem::quote(port)), remedy));
    }
    Ok(bits)
}
