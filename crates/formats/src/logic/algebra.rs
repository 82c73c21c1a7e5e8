//! Building expressions with their constants folded away. No rule here changes a value, even where an operand is X.

use atpg_sat_netlist::Expr;
use std::convert::Infallible;

/// `neutral` is the constant that has no effect on the operator.
fn joined(operands: impl IntoIterator<Item = Expr>, neutral: bool) -> Expr {
    let mut kept = Vec::new();
    for operand in operands {
        match (operand, neutral) {
            (Expr::Constant(value), _) if value == neutral => {}
            (Expr::Constant(value), _) => return Expr::Constant(value),
            (Expr::And(inner), true) | (Expr::Or(inner), false) => kept.extend(inner),
            (other, _) => kept.push(other),
        }
    }
    match kept.len() {
        0 | 1 => kept.pop().unwrap_or(Expr::Constant(neutral)),
        _ if neutral => Expr::And(kept),
        _ => Expr::Or(kept),
    }
}

pub(crate) fn all(operands: impl IntoIterator<Item = Expr>) -> Expr {
    joined(operands, true)
}

pub(crate) fn any(operands: impl IntoIterator<Item = Expr>) -> Expr {
    joined(operands, false)
}

fn parity(mut operands: Vec<Expr>) -> Expr {
    let is_plain = operands.iter().filter(|&operand| *operand == Expr::Constant(true)).count() % 2 == 0;
    operands.retain(|operand| !matches!(operand, Expr::Constant(_)));
    if operands.len() > 1 { Expr::Xor(operands) } else { any(operands) }.active(is_plain)
}

/// An expression with `leaf` applied to each of its pins and states.
pub(crate) fn substituted<E>(expr: &Expr, leaf: &mut dyn FnMut(&Expr) -> Result<Expr, E>) -> Result<Expr, E> {
    let operands = expr.operands().iter().map(|operand| substituted(operand, leaf));
    let mut operands = operands.collect::<Result<Vec<Expr>, E>>()?;
    Ok(match expr {
        Expr::Constant(_) | Expr::Unknown => expr.clone(),
        Expr::Pin(_) | Expr::State(_) | Expr::InverseState(_) => leaf(expr)?,
        Expr::Not(_) => !operands.remove(0),
        Expr::And(_) => all(operands),
        Expr::Or(_) => any(operands),
        Expr::Xor(_) => parity(operands),
        Expr::Mux(_) => match (operands.remove(0), operands.remove(0), operands.remove(0)) {
            (Expr::Constant(true), chosen, _) | (Expr::Constant(false), _, chosen) => chosen,
            (_, high, low) if high == low => high,
            (select, high, low) => Expr::mux(select, high, low),
        },
    })
}

/// The same for a `leaf` that cannot fail.
pub(super) fn replaced(expr: &Expr, leaf: impl Fn(&Expr) -> Expr) -> Expr {
    let Ok(replaced) = substituted::<Infallible>(expr, &mut |expr| Ok(leaf(expr)));
    replaced
}

/// A function that is X while a condition holds.
pub(crate) fn unknown_while(condition: Expr, function: Expr) -> Expr {
    Expr::Xor(vec![function, Expr::And(vec![condition, Expr::Unknown])])
}

/// A function without the condition that [`unknown_while`] may have added.
pub(crate) fn defined_part(function: &Expr) -> &Expr {
    match (function, function.operands()) {
        (Expr::Xor(_), [defined, unknown]) if unknown.operands().last() == Some(&Expr::Unknown) => defined,
        _ => function,
    }
}
