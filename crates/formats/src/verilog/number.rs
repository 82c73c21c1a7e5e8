//! Numbers such as `3`, `4'b10xz` and `'hff`.

use crate::hierarchy::Bit;
use atpg_sat_netlist::{Problem, Span};

#[derive(Clone, Debug)]
pub(super) struct Constant {
    pub(super) width: usize,
    /// The bits that are spelled out, from the least significant.
    digits: Vec<Bit>,
    /// What the bits above them are, up to the width.
    padding: Bit,
}

impl Constant {
    /// `based` is the text after the apostrophe. At least one of the two is given.
    pub(super) fn parse(size: Option<&str>, based: Option<&str>) -> Result<Self, Problem> {
        let written =
            format!("{}{}", size.unwrap_or_default(), based.map(|text| format!("'{text}")).unwrap_or_default());
        let bad = || {
            Problem::error(
                "syntax",
                format!("{} is not a number", Problem::quote(&written)),
                "write it as `1'b0`, `8'hff` or `3`",
            )
        };
        let (size, based) = match based {
            Some(based) => (size, based.replace(['_', ' '], "").to_ascii_lowercase()),
            None => (None, format!("d{}", size.unwrap_or_default().replace('_', ""))),
        };
        let width = match size.map(|size| size.replace('_', "")) {
            Some(size) if !size.bytes().all(|byte| byte.is_ascii_digit()) => return Err(bad()),
            Some(size) => size.parse().unwrap_or(usize::MAX),
            None => 32,
        };
        if width > Span::MAX_WIDTH || based.len() > Span::MAX_WIDTH + 2 {
            return Err(Problem::limit("the width of a number", Span::MAX_WIDTH));
        }
        let unknown = |digit: char| match digit {
            'x' => Some(Bit::X),
            'z' | '?' => Some(Bit::Z),
            _ => None,
        };
        let (base, text) = based.trim_start_matches('s').split_at_checked(1).ok_or_else(bad)?;
        let digits: Vec<Bit> = match (base, text) {
            ("0" | "1", "") => return Ok(Self::filled(Bit(u32::from(base == "1")))),
            ("x" | "z", "") => return Ok(Self::filled(if base == "x" { Bit::X } else { Bit::Z })),
            ("d", "x" | "z") => text.chars().filter_map(unknown).collect(),
            ("d", _) => {
                let value: u128 = text.parse().map_err(|_| bad())?;
                (0..128).map(|bit| Bit((value >> bit & 1) as u32)).collect()
            }
            ("b" | "o" | "h", _) if !text.is_empty() => {
                let bits = match base {
                    "b" => 1,
                    "o" => 3,
                    _ => 4,
                };
                let bit = |digit: char, at: u32| {
                    unknown(digit).or(digit.to_digit(1 << bits).map(|value| Bit(value >> at & 1)))
                };
                text.chars()
                    .rev()
                    .flat_map(|digit| (0..bits).map(move |at| bit(digit, at)))
                    .collect::<Option<_>>()
                    .ok_or_else(bad)?
            }
            _ => return Err(bad()),
        };
        let padding = digits.last().copied().filter(|top| top.known().is_none()).unwrap_or(Bit::ZERO);
        Ok(Self { width, digits, padding })
    }

    /// A value that fills whatever it is assigned to.
    pub(super) fn filled(padding: Bit) -> Self {
        Self { width: 1, digits: Vec::new(), padding }
    }

    pub(super) fn bit(&self, offset: usize) -> Bit {
        let is_inside = offset < self.width || self.digits.is_empty();
        if is_inside { self.digits.get(offset).copied().unwrap_or(self.padding) } else { Bit::ZERO }
    }

    /// Its value, if it has one that can be an index.
    pub(super) fn integer(&self) -> Option<i32> {
        let mut bits = self.digits.iter().take(self.width).rev();
        bits.try_fold(0_i32, |value, bit| value.checked_mul(2)?.checked_add(i32::from(bit.known()?)))
    }
}
