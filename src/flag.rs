//! Truth values in types.

use typenum::{B0, B1};

/// A type-level bit whose "or" needs no bounds in generic code.
pub trait Flag {
    type Or<Other: Flag>: Flag;
}
impl Flag for B0 {
    type Or<Other: Flag> = Other;
}
impl Flag for B1 {
    type Or<Other: Flag> = B1;
}

/// The "or" of type-level bits.
macro_rules! any_of {
    ($flag:ty) => { $flag };
    ($flag:ty, $($rest:ty),+) => {
        <$flag as $crate::flag::Flag>::Or<$crate::flag::any_of!($($rest),+)>
    };
}
pub(crate) use any_of;
