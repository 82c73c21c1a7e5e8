//! Numbers such as `3`, `4'b10xz` and `'hff`.

use crate::hierarchy::Bit;
use atpg_sat_netlist::{Problem, Span};

/// The least width of a number without a size.
const INTEGER_WIDTH: usize = 32;

#[derive(Clone, Debug)]
pub(super) struct Constant {
    pub(super) width: usize,
    pub(super) is_signed: bool,
    /// Whether its padding goes on past its width, as that of `'1` and `'hx` does.
    is_endless: bool,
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
            None => (None, format!("sd{}", size.unwrap_or_default().replace('_', ""))),
        };
        let size = match size.map(|size| size.replace('_', "")) {
            Some(size) if !size.bytes().all(|byte| byte.is_ascii_digit()) => return Err(bad()),
            Some(size) => Some(size.parse().unwrap_or(usize::MAX)),
            None => None,
        };
        if size > Some(Span::MAX_WIDTH) || based.len() > Span::MAX_WIDTH + 2 {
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
        let is_signed = based.starts_with('s');
        if size.is_none()
            && is_signed
            && base != "d"
            && digits.len() < INTEGER_WIDTH
            && digits.last() == Some(&Bit::ONE)
        {
            let message = format!("tools disagree on whether {} is negative", Problem::quote(&written));
            return Err(Problem::error("syntax", message, "give it a size"));
        }
        // Without a size a number loses no digit, and a decimal one stays positive.
        let needed = match base {
            "d" => {
                digits.iter().rposition(|&digit| digit == Bit::ONE).map_or(0, |top| top + 1 + usize::from(is_signed))
            }
            _ => digits.len(),
        };
        let width = size.unwrap_or(needed.max(INTEGER_WIDTH));
        Ok(Self { width, is_signed, is_endless: size.is_none(), digits, padding })
    }

    /// A value that fills whatever it is assigned to.
    pub(super) fn filled(padding: Bit) -> Self {
        Self { width: 1, is_signed: false, is_endless: true, digits: Vec::new(), padding }
    }

    /// Whether it is negative and has no size. Tools disagree on how that is extended among operands without a sign.
    pub(super) fn is_unsized_negative(&self) -> bool {
        self.is_signed && self.is_endless && self.bit(self.width - 1) == Bit::ONE
    }

    /// One of its bits, in an expression without a sign.
    pub(super) fn bit(&self, offset: usize) -> Bit {
        let is_inside = offset < self.width || self.is_endless;
        if is_inside { self.digits.get(offset).copied().unwrap_or(self.padding) } else { Bit::ZERO }
    }

    /// Its value, if it has one that can be an index.
    pub(super) fn integer(&self) -> Option<i32> {
        let sign = -i32::from(self.is_signed && self.width > 0 && self.bit(self.width - 1) == Bit::ONE);
        let mut bits = self.digits.iter().take(self.width).rev();
        bits.try_fold(sign, |value, bit| value.checked_mul(2)?.checked_add(i32::from(bit.known()?)))
    }
}

/// Spells each bit of a number such as `4'hx5`, by its offset.
pub(crate) fn constant_bit(text: &str) -> Option<impl Fn(usize) -> &'static str + use<>> {
    let (size, based) = text.split_once('\'').map_or((text, None), |(size, based)| (size, Some(based)));
    let constant = Constant::parse(Some(size.trim()).filter(|size| !size.is_empty()), based).ok()?;
    Some(move |offset| constant.bit(offset).known().map_or("1'bx", |value| if value { "1'b1" } else { "1'b0" }))
}
