//! The methods that need only `MatVec`, against dense factorisations and closed forms.

mod linear;
mod maps;
mod singular;
