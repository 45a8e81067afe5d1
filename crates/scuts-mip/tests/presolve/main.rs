//! Presolve against hand calculations and enumeration.

mod by_hand;
mod random;
