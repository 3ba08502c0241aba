//! The order in which the axes are visited. Not written yet.

use super::{Level, Modes, Multiplier, Transform};

pub(super) struct Engine;

impl Engine {
    pub(super) fn new(_: &[usize], _: &[Option<Modes>], _: bool, _: Level) -> Self {
        Self
    }
}

impl<R> Transform<R> for Engine {
    fn forward(&self, _: &[R], _: &mut [R]) {
        todo!()
    }
    fn inverse(&self, _: &[R], _: &mut [R]) {
        todo!()
    }
    fn filter(&self, _: Option<&[R]>, _: &mut [R], _: &Multiplier<R>) {
        todo!()
    }
}
