//! The simplex against hand calculations, Clarabel, its own cold solves and independent proofs.

mod by_hand;
mod judge;
mod random;
mod resolves;
