//! The types that arithmetic takes and gives.

use sbvm_sbir::{Operator, Type};

use crate::types::{Bound, Reach, Ty, Types};

/// In the order in which they are tried for an unknown operand.
const GUESSES: [Type; 4] = [Type::Int, Type::Float, Type::Duration, Type::Time];

/// Ambiguous arithmetic in code that nobody uses, with its results. The names in it may be any
/// owner's fields, so a guess at their types must refuse nothing.
#[derive(Default)]
pub(super) struct Postponed(Vec<(Ty, Operator, Ty, Ty)>);

impl Postponed {
    /// A result that is left open.
    pub fn postpone(
        &mut self,
        types: &mut Types<'_>,
        left: Ty,
        operator: Operator,
        right: Ty,
    ) -> Option<Ty> {
        let result = types.fresh(Reach::Local);
        self.0.push((left, operator, right, result));
        [left, right, result]
            .into_iter()
            .all(|ty| types.constrain(ty, Bound::Ordered))
            .then_some(result)
    }

    /// Makes the guesses that still fit: they may settle an argument that used code shares.
    pub fn guess(&mut self, types: &mut Types<'_>) {
        for (left, operator, right, result) in self.0.drain(..) {
            if let Some(guess) = infer(types, left, operator, right) {
                let _ = types.unify(result, guess);
            }
        }
    }
}

/// Whether more than one choice of types suits the operands.
pub(super) fn is_ambiguous(types: &mut Types<'_>, left: Ty, operator: Operator, right: Ty) -> bool {
    let (left, right) = (types.resolve(left), types.resolve(right));
    let choices = |ty| {
        GUESSES.into_iter().filter(move |&guess| matches!(ty, Ty::Var(_)) || ty == guess.into())
    };
    let results = |left| choices(right).filter_map(move |right| result_of(left, operator, right));
    choices(left).flat_map(results).count() > 1 && !is_shift(left, operator, right)
}

/// The result's type. An operand that is still unknown is typed after the other one.
pub(super) fn infer(types: &mut Types<'_>, left: Ty, operator: Operator, right: Ty) -> Option<Ty> {
    match (types.resolve(left), types.resolve(right)) {
        (Ty::Error, _) | (_, Ty::Error) => Some(Ty::Error),
        (Ty::Known(left, _), Ty::Known(right, _)) => result_of(left, operator, right).map(Ty::from),
        (Ty::Var(_), Ty::Var(_)) => {
            (types.constrain(left, Bound::Ordered) && types.unify(left, right)).then_some(left)
        }
        (left, right) if is_shift(left, operator, right) => {
            types.constrain(left, Bound::TimeOrDuration).then_some(left)
        }
        (Ty::Var(_), Ty::Known(known, _)) => GUESSES.into_iter().find_map(|guess| {
            result_of(guess, operator, known)
                .filter(|_| types.unify(left, guess.into()))
                .map(Ty::from)
        }),
        (Ty::Known(known, _), Ty::Var(_)) => GUESSES.into_iter().find_map(|guess| {
            result_of(known, operator, guess)
                .filter(|_| types.unify(right, guess.into()))
                .map(Ty::from)
        }),
    }
}

/// Whether a duration moves something unknown, whose type the result then has.
fn is_shift(left: Ty, operator: Operator, right: Ty) -> bool {
    matches!(
        (left, operator, right),
        (Ty::Var(_), Operator::Add | Operator::Subtract, Ty::Known(Type::Duration, _))
    )
}

fn result_of(left: Type, operator: Operator, right: Type) -> Option<Type> {
    use Operator::{Add, Divide, Multiply, Subtract};
    use Type::{Duration, Float, Int, Time};
    match (left, operator, right) {
        (Int, _, Int) | (Duration, Divide, Duration) => Some(Int),
        (Float, Add | Subtract | Multiply | Divide, Float) => Some(Float),
        (Time, Add | Subtract, Duration) | (Duration, Add, Time) => Some(Time),
        (Time, Subtract, Time)
        | (Duration, Add | Subtract, Duration)
        | (Duration, Multiply | Divide, Int)
        | (Int, Multiply, Duration) => Some(Duration),
        _ => None,
    }
}
