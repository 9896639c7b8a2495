//! What the built-in functions mean.

use sbvm_sbir::{Comparison, Function};

use super::scene::{Scene, compare, whole};
use crate::Value;

impl Scene<'_, '_> {
    pub(super) fn call(&self, function: Function, operands: &[Value]) -> Value {
        let later_if =
            |wins, a: &Value, b: &Value| if compare(b, wins, a) { b.clone() } else { a.clone() };
        match (function, operands) {
            (Function::Abs, &[Value::Float(float)]) => Value::Float(float.abs()),
            (Function::Abs, &[Value::Duration(millis)]) => Value::Duration(millis.wrapping_abs()),
            (Function::Abs, [int]) => Value::Int(whole(int).wrapping_abs()),
            (Function::Min, [a, b]) => later_if(Comparison::Less, a, b),
            (Function::Max, [a, b]) => later_if(Comparison::Greater, a, b),
            (Function::Sqrt, &[Value::Float(float)]) => {
                Value::Float(if float < 0.0 { 0.0 } else { float.sqrt() })
            }
            (Function::Float, &[Value::Int(int)]) => Value::Float(int as f64),
            (Function::Int, &[Value::Float(float)]) => Value::Int(float as i64),
            (Function::Point, &[Value::Float(x), Value::Float(y), Value::Float(z)]) => {
                Value::Point(
                    [x, y, z].map(|it| Some(it as f32).filter(|it| it.is_finite()).unwrap_or(0.0)),
                )
            }
            (Function::Coordinate(axis), [Value::Point(point)]) => {
                Value::Float(point[usize::from(axis)].into())
            }
            (Function::Distance, [a, b]) => {
                Value::Float(match self.place_of(a).zip(self.place_of(b)) {
                    Some((a, b)) => {
                        let [x, y, z] =
                            [0, 1, 2].map(|axis| f64::from(a[axis]) - f64::from(b[axis]));
                        (x * x + y * y + z * z).sqrt()
                    }
                    None => f64::INFINITY,
                })
            }
            (Function::Length, [Value::List(items)]) => Value::Int(items.len() as i64),
            _ => panic!("{function:?} does not take {operands:?}"),
        }
    }

    fn place_of(&self, value: &Value) -> Option<[f32; 3]> {
        match value {
            &Value::Point(point) => Some(point),
            Value::Entity(entity) => match self.bodies.get(&(*entity)?)?.get("position")? {
                Value::Point(point) => Some(point),
                _ => None,
            },
            _ => None,
        }
    }
}
